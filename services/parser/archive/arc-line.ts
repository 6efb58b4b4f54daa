import { decodeUnlabelled } from '../../lib/text/decode.ts';

export const ARC_LINE_BYTES = 16 * 1024;

export interface ArcLine {
  url: string;
  /** Empty when it is no IP address. */
  address: string;
  /** As a WARC would have it, where it has the digits for that. */
  date: string;
  mime: string;
  /** Undefined when it is no number. */
  length: number | undefined;
  isFileHeader: boolean;
  /** Its address or date is not as the format has them. */
  isOdd?: boolean;
}

/** URLs and types may hold spaces, so the line is held in place by the address and date between them. */
const ADDRESS_AND_DATE = / (?:([\da-f.:]{2,45})|-|null) (\d{8,18}|null) /;
const SCHEME = /^[a-z][a-z0-9+.-]{0,30}:/i;
const NETWORK_URL = /^([a-z][a-z0-9+.-]*:\/\/|dns:|filedesc:)/i;
const ADDRESS = /^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f:.]*[\da-f])$/i;
const NO_VALUE = /^(none|null|unknown|unk|no-type|-+|0|)$/i;
const DATE_START = /^\d{4}|^\d\d?[-/.]\d/;
const TYPE = /^[a-z][\w.+-]*\/[a-z*]/i;
const MAX_FIELDS = 12;

/** Version 1 is "URL address date type length". Version 2 has five more fields before the length. */
export function parseArcLine(bytes: Buffer, start: number, end: number): ArcLine | undefined {
  if (!SCHEME.test(bytes.latin1Slice(start, Math.min(end, start + 32)))) return undefined;
  const line = decodeUnlabelled(bytes.subarray(start, end)).trimEnd();
  const middle = ADDRESS_AND_DATE.exec(line);
  const rest = middle ? line.slice(middle.index + middle[0].length).split(' ') : [];
  if (!middle || rest.length < 2) return parseOddLine(line);
  const length = rest.at(-1) as string;
  return {
    url: line.slice(0, middle.index),
    address: middle[1] ?? '',
    date: isoDate(middle[2] as string),
    mime: rest[0] as string,
    length: /^\d{1,15}$/.test(length) ? Number(length) : undefined,
    isFileHeader: /^filedesc:/i.test(line),
  };
}

/** Crawlers wrote `None` or `0` for the address, dates of any shape, and the two swapped. The URL and the length must be sound. */
function parseOddLine(line: string): ArcLine | undefined {
  if (!NETWORK_URL.test(line)) return undefined;
  const words = line.split(' ');
  const isField = (word: string): boolean => ADDRESS.test(word) || NO_VALUE.test(word) || DATE_START.test(word);
  const urlWords = words.length <= 5 ? 1 : Math.max(1, 1 + words.slice(1, -3).findIndex(isField));
  const fields = words.slice(urlWords, -1);
  const length = /^\d{1,15}$/.test(words.at(-1) as string) ? Number(words.at(-1)) : undefined;
  const isFileHeader = /^filedesc:/i.test(line);
  const telling = fields.filter((word) => isField(word) || TYPE.test(word)).length;
  if (!isFileHeader && (length === undefined || fields.length < 3 || fields.length > MAX_FIELDS || telling < 2))
    return undefined;
  const typeAt = fields.findIndex((word) => TYPE.test(word));
  const before = fields.slice(0, typeAt < 0 ? 2 : typeAt);
  const address = before.find((word) => ADDRESS.test(word) && !/^\d\d:\d\d:\d\d$/.test(word)) ?? '';
  const dated = before.filter((word) => word !== address && !NO_VALUE.test(word) && /^\d/.test(word));
  const digits = dated.join('').replace(/\D/g, '');
  // Only a date that starts with its year can be read for certain.
  const date = /^(19|20)\d\d/.test(dated[0] ?? '') ? isoDate(digits) : '';
  const mime = fields[typeAt < 0 ? 2 : typeAt] ?? '';
  return { url: words.slice(0, urlWords).join(' '), address, date, mime, length, isFileHeader, isOdd: true };
}

/** A file header with a dash for each field. Text has such lines too, so no search looks for one. */
export function parseDashedHeader(bytes: Buffer, start: number, end: number): ArcLine | undefined {
  const found = bytes[start] === 0x2d && /^(?:- ){4}(?:-|(\d{1,15}))\s*$/.exec(bytes.latin1Slice(start, end));
  if (!found) return undefined;
  const length = found[1] === undefined ? undefined : Number(found[1]);
  return { url: '', address: '', date: '', mime: '', length, isFileHeader: true };
}

function isoDate(digits: string): string {
  if (digits === 'null') return '';
  return digits.padEnd(14, '0').replace(/^(....)(..)(..)(..)(..)(..).*/, '$1-$2-$3T$4:$5:$6Z');
}
