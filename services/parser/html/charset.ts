import { decodeWindows1252, readByteOrderMark } from '../../lib/text/decode.ts';
import { Cache } from '../../lib/util/cache.ts';
import { lazily } from '../../lib/util/lazy.ts';

const decoders = new Cache<string, { decode(bytes: Uint8Array): string }>(64);

/** The WHATWG encodings, loaded when a page first needs more than UTF-8 and Windows-1252. */
const encodings = lazily<typeof import('@exodus/bytes/encoding.js')>('@exodus/bytes/encoding.js');
const urlEncoding = lazily<typeof import('@exodus/bytes/whatwg.js')>('@exodus/bytes/whatwg.js');

/** Code pages that the web knows under other names. */
const CODE_PAGES: Record<string, string> = { 932: 'shift_jis', 936: 'gbk', 949: 'euc-kr', 950: 'big5', 65001: 'utf-8' };

/** As browsers spell a label such as `cp932`, `win1251` or `ISO_8859_5`. */
function respelt(name: string): string {
  const page = /^(?:x-)?(?:cp|ms|win|windows)[-_]?(\d{3,5})$/.exec(name)?.[1];
  if (page) return CODE_PAGES[page] ?? (page === '866' ? 'ibm866' : `windows-${page}`);
  return name
    .replace(/^(?:iso)?[-_]?8859[-_]?/, 'iso-8859-')
    .replace(/^latin[-_]/, 'latin')
    .replace(/^(utf|euc|koi8)[-_]?/, '$1-')
    .replace(/^(shift|gb|big)[-_]?/, (_, start) => (start === 'shift' ? 'shift_' : start));
}

/** The WHATWG name for a label, or undefined for one that means nothing. */
export function encodingNamed(label: string | undefined): string | undefined {
  const name = label?.trim().toLowerCase();
  if (!name) return undefined;
  if (name === 'utf-8' || name === 'utf8') return 'utf-8';
  if (name === 'iso-8859-1' || name === 'windows-1252') return 'windows-1252';
  return encodings().normalizeEncoding(name) ?? encodings().normalizeEncoding(respelt(name)) ?? undefined;
}

export function headerEncoding(contentType: string): string | undefined {
  return encodingNamed(/;\s*charset=["']?([^"';,\s]+)/i.exec(contentType)?.[1]);
}

/** As a browser has it: the byte-order mark, and then the header. */
export function declaredEncoding(body: Buffer, contentType: string): string | undefined {
  return readByteOrderMark(body)?.encoding ?? headerEncoding(contentType);
}

/** A page that could be read far enough to find its meta tag is not UTF-16, whatever the tag says. */
export function metaEncoding(value: string): string | undefined {
  const name = encodingNamed(/^\s*["']?([^"';\s]+)/.exec(value)?.[1]);
  return name?.startsWith('utf-16') ? 'utf-8' : name === 'x-user-defined' ? 'windows-1252' : name;
}

export function xmlEncoding(start: string): string | undefined {
  return metaEncoding(/^<\?xml[^>]*encoding\s*=([^>]*)/.exec(start)?.[1] ?? '');
}

/** In these, a byte that looks like `<` or a quote may be part of another character. */
export function hidesMarkup(encoding: string | undefined): boolean {
  return encoding === 'utf-16le' || encoding === 'utf-16be' || encoding === 'iso-2022-jp' || encoding === 'replacement';
}

export function decodeAs(encoding: string, bytes: Buffer): string {
  if (encoding === 'utf-8') return bytes.toString();
  if (encoding === 'windows-1252') return decodeWindows1252(bytes);
  if (encoding === 'replacement') return '\ufffd';
  return decoders.get(encoding, () => new (encodings().TextDecoder)(encoding, { ignoreBOM: true })).decode(bytes);
}

/** Browsers write the query of a link in the page's own encoding, and the rest in UTF-8. */
export function encodeQuery(href: string, encoding: string): string {
  const fragment = href.includes('#') ? href.indexOf('#') : href.length;
  const query = href.indexOf('?');
  if (query < 0 || query > fragment || encoding.startsWith('utf-') || encoding === 'replacement') return href;
  encodings();
  const { percentEncodeAfterEncoding } = urlEncoding();
  const encode = (text: string): string => percentEncodeAfterEncoding(encoding, text, ' "#\'<>');
  return href.slice(0, query) + href.slice(query, fragment).replace(/[^\0-\x7f]+/gu, encode) + href.slice(fragment);
}
