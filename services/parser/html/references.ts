import { lazily } from '../../lib/util/lazy.ts';
import { TEXT_BREAK } from '../kernels/link-slots.ts';

const BREAK = String.fromCharCode(TEXT_BREAK);

export const references = lazily<typeof import('entities/decode')>('entities/decode');

/** Resolves the character references in text that a kernel has copied. */
export function withoutReferences(raw: string): string {
  return (raw.includes('&') ? references().decodeHTML(raw) : raw).replaceAll(BREAK, '');
}

export function oneLine(text: string): string {
  return text.replace(/\s{2,}|[^\S ]/g, ' ').trim();
}
