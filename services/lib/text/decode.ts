import { isUtf8 } from 'node:buffer';

/** Node's own decoder gets these 32 bytes of Windows-1252 wrong. */
const WINDOWS_1252_HIGH = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

export function decodeWindows1252(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252_HIGH[char.charCodeAt(0) - 0x80] as string);
}

/** UTF-8 where the bytes are valid UTF-8, and otherwise Windows-1252, in which every byte is a character. */
export function decodeUnlabelled(bytes: Buffer): string {
  return isUtf8(bytes) ? bytes.toString() : decodeWindows1252(bytes);
}

/** For text that was decoded as UTF-8: whether most of what is not ASCII in it was valid. */
export function isMostlyUtf8(text: string): boolean {
  let lead = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code >= 0x80) lead += code === 0xfffd ? -1 : 1;
  }
  return lead > 0;
}

export type UnicodeForm = 'utf-8' | 'utf-16le' | 'utf-16be';

export function readByteOrderMark(bytes: Uint8Array): { encoding: UnicodeForm; length: number } | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return { encoding: 'utf-8', length: 3 };
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return { encoding: 'utf-16le', length: 2 };
  return bytes[0] === 0xfe && bytes[1] === 0xff ? { encoding: 'utf-16be', length: 2 } : undefined;
}

/** By its byte-order mark, or by the zero that fills every other byte of mostly ASCII text. */
export function detectUtf16(bytes: Uint8Array): UnicodeForm | undefined {
  const marked = readByteOrderMark(bytes)?.encoding;
  if (marked) return marked === 'utf-8' ? undefined : marked;
  const pairs = Math.min(bytes.length, 512) >> 1;
  let littleEndian = 0;
  let bigEndian = 0;
  for (let at = 0; at < pairs * 2; at += 2) {
    if (bytes[at] !== 0 && bytes[at + 1] === 0) littleEndian++;
    if (bytes[at] === 0 && bytes[at + 1] !== 0) bigEndian++;
  }
  if (littleEndian > pairs * 0.6) return 'utf-16le';
  return bigEndian > pairs * 0.6 ? 'utf-16be' : undefined;
}

/** A whole small file, as people save them. */
export function decodeText(bytes: Buffer): string {
  const utf16 = detectUtf16(bytes);
  return utf16
    ? new TextDecoder(utf16).decode(bytes)
    : decodeUnlabelled(bytes.subarray(readByteOrderMark(bytes)?.length));
}
