import { lazily } from '../../lib/util/lazy.ts';
import { TEXT_BREAK } from '../kernels/link-slots.ts';

const BREAK = String.fromCharCode(TEXT_BREAK);

const references = lazily<typeof import('entities/decode')>('entities/decode');

/** Resolves the character references in text that a kernel has copied. */
export function withoutReferences(raw: string): string {
  return (raw.includes('&') ? references().decodeHTML(raw) : raw).replaceAll(BREAK, '');
}

export function attributeValue(written: string): string {
  return written.includes('&') ? references().decodeHTMLAttribute(written) : written;
}

/** Leaves one space between words. */
export function collapsed(text: string): string {
  return text.replace(/[ \t\n\f\r\xa0]{2,}|[\t\n\f\r\xa0]/g, ' ').trim();
}

/** The same for all the spaces of Unicode. */
export function oneLine(text: string): string {
  return text.replace(/\s{2,}|[^\S ]/g, ' ').trim();
}
