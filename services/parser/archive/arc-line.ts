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
}

/** URLs and types may hold spaces, so the line is held in place by the address and date between them. */
const ADDRESS_AND_DATE = / (?:([\da-f.:]{2,45})|-|null) (\d{8,18}|null) /;
const SCHEME = /^[a-z][a-z0-9+.-]{0,30}:/i;

/** Version 1 is "URL address date type length". Version 2 has five more fields before the length. */
export function parseArcLine(bytes: Buffer, start: number, end: number): ArcLine | undefined {
  if (!SCHEME.test(bytes.latin1Slice(start, Math.min(end, start + 32)))) return undefined;
  const line = decodeUnlabelled(bytes.subarray(start, end)).trimEnd();
  const middle = ADDRESS_AND_DATE.exec(line);
  const rest = middle ? line.slice(middle.index + middle[0].length).split(' ') : [];
  if (!middle || rest.length < 2) return undefined;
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

function isoDate(digits: string): string {
  if (digits === 'null') return '';
  return digits.padEnd(14, '0').replace(/^(....)(..)(..)(..)(..)(..).*/, '$1-$2-$3T$4:$5:$6Z');
}
