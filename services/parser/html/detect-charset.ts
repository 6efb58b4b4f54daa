// The encoding of a body that has no usable label.
import { isUtf8 } from 'node:buffer';
import { isMostlyUtf8 } from '../../lib/text/decode.ts';
import { lazily } from '../../lib/util/lazy.ts';
import { encodingNamed } from './charset.ts';

const detector = lazily<typeof import('jschardet')>('jschardet');

/** Those that unlabelled pages are written in, as the detector names them. */
const LATIN = ['windows-1252', 'windows-1250', 'windows-1254', 'windows-1257', 'iso-8859-2'];
const OTHER_SCRIPTS = [
  ...['windows-1251', 'koi8-r', 'cp866', 'windows-1253', 'iso-8859-7', 'windows-1255', 'windows-1256', 'cp874'],
  ...['cp932', 'euc-jp', 'gb18030', 'big5', 'cp949'],
];
/** Runs of quotes, dashes, dots and hard spaces in Windows-1252. */
const WESTERN_PUNCTUATION = /[\x85\x91-\x97\xa0]{2,}/g;
const SAMPLE_BYTES = 2048;
const SEARCHED_BYTES = 512 * 1024;
/** What is kept of the ASCII before a byte that is not. */
const CONTEXT_BYTES = 40;
/** With so few bytes beyond ASCII, any encoding fits. */
const MIN_TELLING_BYTES = 3;

export function detectEncoding(body: Buffer, note: (kind: string) => void): string {
  if (isUtf8(withoutCutCharacter(body))) return 'utf-8';
  if (isMostlyUtf8(body.toString())) return 'utf-8';
  const sample = sampleOf(body);
  const isTelling = sample.filter((byte) => byte >= 0x80).length >= MIN_TELLING_BYTES;
  // In other scripts, whole words are beyond ASCII.
  const hasWords = /[\x80-\xff]{3}/.test(sample.toString('latin1').replace(WESTERN_PUNCTUATION, ' '));
  const detectEncodings = hasWords ? [...LATIN, ...OTHER_SCRIPTS] : LATIN;
  const detected = isTelling ? detector().detect(sample, { detectEncodings }).encoding : null;
  const encoding = encodingNamed(detected ?? undefined) ?? 'windows-1252';
  note(`body with no usable charset, read as ${encoding}`);
  return encoding;
}

/** ISO-2022-JP is all ASCII, with escapes that switch to Japanese. */
export function escapedEncoding(body: Buffer): string | undefined {
  const at = body.indexOf(0x1b);
  return at >= 0 && /^\$[B@]/.test(body.toString('latin1', at + 1, at + 3)) ? 'iso-2022-jp' : undefined;
}

function withoutCutCharacter(body: Buffer): Buffer {
  let end = body.length;
  while (end > body.length - 3 && (body[end - 1] ?? 0) >> 6 === 2) end--;
  return (body[end - 1] ?? 0) >= 0xc2 ? body.subarray(0, end - 1) : body;
}

/** The text around the bytes beyond ASCII. Markup would look like English. */
function sampleOf(body: Buffer): Buffer {
  const texts = body.toString('latin1', 0, SEARCHED_BYTES).split(/[<>"]/);
  let sample = '';
  for (const text of texts) {
    const first = text.search(/[\x80-\xff]/);
    if (first >= 0) sample += `${text.slice(Math.max(0, first - CONTEXT_BYTES), first + SAMPLE_BYTES)} `;
    if (sample.length >= SAMPLE_BYTES) break;
  }
  return Buffer.from(sample, 'latin1');
}
