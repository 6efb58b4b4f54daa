import type { Window } from '../bytes/window.ts';
import { ARC_LINE_BYTES, parseArcLine } from './arc-line.ts';

/** Enough to tell whether a record starts at a place. */
export const LOOKAHEAD_BYTES = ARC_LINE_BYTES;

const LF = 0x0a;
const CR = 0x0d;
const WARC_START = /^WARC\/\d{1,2}\.\d{1,2} ?\r{0,2}\n[\w-]+ ?:/;

export function isLineEnd(byte: number | undefined): boolean {
  return byte === LF || byte === CR;
}

function startsWarc(bytes: Buffer, at: number, end: number): boolean {
  return bytes[at] === 0x57 && WARC_START.test(bytes.latin1Slice(at, Math.min(end, at + 80)));
}

function startsArc(bytes: Buffer, at: number, end: number): boolean {
  const length = bytes.subarray(at, Math.min(end, at + ARC_LINE_BYTES)).indexOf(LF);
  return length > 0 && parseArcLine(bytes, at, at + length) !== undefined;
}

export function startsRecord(bytes: Buffer, at: number, end: number): boolean {
  return at < end && (startsWarc(bytes, at, end) || startsArc(bytes, at, end));
}

/** The first place in [from, to) where a record seems to start, or -1. An ARC line must follow a line feed in that range. */
export function findRecord(bytes: Buffer, from: number, to: number, end: number): number {
  const stop = Math.min(to, end);
  for (let at = from; at < stop; at++) {
    if (bytes[at] === LF) {
      if (at + 1 < stop && startsArc(bytes, at + 1, end)) return at + 1;
    } else if (bytes[at] === 0x57 && bytes[at + 4] === 0x2f && startsWarc(bytes, at, end)) return at;
  }
  return -1;
}

/** Moves to the next record after the window's first byte. Returns false at the end, or on reaching `limit`. */
export async function skipToRecord(window: Window, limit: number): Promise<boolean> {
  while (window.offset < limit) {
    await window.fill(4 * LOOKAHEAD_BYTES);
    const { bytes, start, end } = window;
    const to = Math.min(window.isEnded ? end : end - LOOKAHEAD_BYTES, start + (limit - window.offset) + 1);
    const from = bytes[start] === LF ? start : start + 1;
    const found = findRecord(bytes, from, to, end);
    if (found >= 0 || to === end) {
      window.start = found >= 0 ? found : end;
      return found >= 0;
    }
    window.start = to - 1;
  }
  return false;
}
