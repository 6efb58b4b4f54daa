import { isUtf8 } from 'node:buffer';
import { BadItem } from '../../lib/errors.ts';
import { decodeWindows1252, isMostlyUtf8 } from '../../lib/text/decode.ts';
import { formatBytes } from '../../lib/util/units.ts';
import type { Window } from '../bytes/window.ts';
import { MAX_ITEM_BYTES } from '../bytes/workspace.ts';
import type { Reading } from '../reading.ts';

export const LF = 0x0a;

/** A line, or whatever else a text format's record is, without its line end. The reader reuses it. */
export interface Line {
  start: number;
  end: number;
  offset: number;
  /** What it takes in the object, or 0 inside a compressed stream. */
  bytes: number;
  /** False for a last line with no line end, which may have been cut. */
  isTerminated: boolean;
  /** Where `findEnd` stopped. */
  terminator: number;
  /** The end of the bytes at hand, which later lines lie in. */
  loadedEnd: number;
}

/** One kind of text file. */
export interface TextFormat {
  /** The byte that ends the record at `start`, or `end` if that is not at hand. `isLast` says that no more will come. */
  findEnd?(start: number, end: number, isLast: boolean): number;
  /** A short cut for the sound records from the window's start that start before `stop`. It may take none. */
  takeMany?(window: Window, stop: number): void;
  /** May throw BadItem. */
  take(line: Line): void;
  /** Says what is wrong, if the text may not end here. */
  finish?(): string | undefined;
  /** Its records can be found from any line start. */
  canSplit: boolean;
}

/** Control bytes but for white space, escapes and separators. One byte in twelve of compressed data is such a byte. */
export function isBinary(byte: number): boolean {
  return byte < 0x09 || (byte > 0x0d && byte < 0x1b);
}

/** UTF-8 where most of what is not ASCII is valid UTF-8, and otherwise Windows-1252. */
export function decodeSlice(reading: Reading, start: number, end: number): string {
  const { bytes } = reading.scope.workspace;
  const text = bytes.utf8Slice(start, end);
  if (!text.includes('\ufffd') || isUtf8(bytes.subarray(start, end))) return text;
  if (reading.scope.job.options.encoding === 'utf-8') throw new BadItem('it is not valid UTF-8');
  if (bytes.subarray(start, end).some(isBinary))
    throw new BadItem('it is not text: it has control bytes, and is not UTF-8');
  if (isMostlyUtf8(text)) {
    reading.note('line of UTF-8 with bad bytes, which became U+FFFD');
    return text;
  }
  reading.note('line that is not UTF-8, read as Windows-1252 (--encoding names another)');
  return decodeWindows1252(bytes.subarray(start, end));
}

/** Moves past the next line feed. Returns false if there is none before `limit`. */
export async function skipLine(window: Window, limit = Number.POSITIVE_INFINITY): Promise<boolean> {
  for (await window.fill(1); window.length > 0 && window.offset < limit; await window.fill(1)) {
    const at = window.bytes.subarray(window.start, window.end).indexOf(LF);
    window.start = at < 0 ? window.end : window.start + at + 1;
    if (at >= 0) return true;
  }
  return false;
}

/** Hands the format every record that starts before `end`. It stops before a record that corruption cut off. */
export async function readLines(
  window: Window,
  format: TextFormat,
  reading: Reading,
  stretch: { end: number; isStored: boolean },
): Promise<void> {
  const { bytes, kernels } = reading.scope.workspace;
  const line: Line = { start: 0, end: 0, offset: 0, bytes: 0, isTerminated: true, terminator: 0, loadedEnd: 0 };
  while (window.offset < stretch.end && !reading.isFull) {
    format.takeMany?.(window, window.start + stretch.end - window.offset);
    const { start, offset } = window;
    if (offset >= stretch.end) return;
    const limit = Math.min(window.end, start + MAX_ITEM_BYTES);
    const isLast = window.isEnded || limit - start === MAX_ITEM_BYTES;
    const end = format.findEnd ? format.findEnd(start, limit, isLast) : kernels.find(start, limit, LF);
    if (end === limit && !isLast) {
      await window.grow(MAX_ITEM_BYTES);
      continue;
    }
    if (end - start === MAX_ITEM_BYTES) {
      window.start = end;
      await skipLine(window);
      reading.damage(
        offset,
        stretch.isStored ? window.offset - offset : 0,
        `the line is longer than ${formatBytes(MAX_ITEM_BYTES)}`,
      );
      continue;
    }
    if (end === limit && (end === start || window.corruption)) return;

    window.start = Math.min(limit, end + 1);
    line.start = start;
    line.end = end > start && bytes[end - 1] === 0x0d ? end - 1 : end;
    line.offset = offset;
    line.bytes = stretch.isStored ? window.start - start : 0;
    line.isTerminated = end < limit;
    line.terminator = end;
    line.loadedEnd = limit;
    // Files that were joined with cat have a byte-order mark wherever one began.
    if (bytes[start] === 0xef && line.end - start >= 3 && bytes.readUInt16BE(start + 1) === 0xbbbf) line.start += 3;
    try {
      format.take(line);
    } catch (error) {
      if (!(error instanceof BadItem)) throw error;
      reading.damage(offset, line.bytes, error.message);
    }
  }
}
