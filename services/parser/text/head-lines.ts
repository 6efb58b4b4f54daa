import { decodeUnlabelled } from '../../lib/text/decode.ts';

/** How much of a text file's start is looked at to tell its format. Every split sees the same bytes. */
export const HEAD_BYTES = 256 * 1024;
const HEAD_LINES = 50;

export interface HeadLine {
  text: string;
  offset: number;
}

/** The first lines that hold something. */
export function headLines(head: Buffer): HeadLine[] {
  const lines: HeadLine[] = [];
  for (let offset = 0; offset < head.length && lines.length < HEAD_LINES; ) {
    const found = head.indexOf(0x0a, offset);
    const end = found < 0 ? head.length : found;
    const text = decodeUnlabelled(head.subarray(offset, end)).replace(/^\ufeff|\r$/g, '');
    if (/[^\s,;]/.test(text)) lines.push({ text, offset });
    offset = end + 1;
  }
  return lines;
}
