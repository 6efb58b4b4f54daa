import type { Window } from '../bytes/window.ts';
import { findRecord, isLineEnd, LOOKAHEAD_BYTES, startsRecord } from './boundaries.ts';

/** A length that is wrong by no more than this is repaired, and a record that lacks no more is kept. */
export const SLACK_BYTES = 64;
const TERMINATOR = 0x0a0d0a0d;

/** What must be at hand after a block before its end can be judged. */
export const JUDGING_BYTES = LOOKAHEAD_BYTES + 2 * SLACK_BYTES;

export type BlockEnd =
  | { kind: 'as-stated' }
  /** The block really ends at `end`, and the next record starts at `next`. */
  | { kind: 'repaired'; end: number; next: number }
  /** The block is not all there. Reading can go on at `next`. */
  | { kind: 'short'; next: number };

const AS_STATED: BlockEnd = { kind: 'as-stated' };

/** Whether a record's terminator, the next record or the clean end of the stream is at `at`. */
export function isCleanEnd(window: Window, at: number, isWarc: boolean): boolean {
  const { bytes, end } = window;
  if (at > end) return false;
  if (isWarc && at + 4 <= end && bytes.readUInt32LE(at) === TERMINATOR) return true;
  let next = at;
  while (next < end && next < at + SLACK_BYTES && isLineEnd(bytes[next])) next++;
  return next === end ? !window.corruption : startsRecord(bytes, next, end);
}

/** Checks a block's stated length against what follows it. Writers get it wrong, and files get cut. */
export function judgeBlockEnd(window: Window, block: { start: number; end: number; isWarc: boolean }): BlockEnd {
  const { bytes, end: held } = window;
  if (isCleanEnd(window, block.end, block.isWarc)) return AS_STATED;

  let near = findRecord(bytes, Math.max(block.start - 1, block.end - SLACK_BYTES), block.end + SLACK_BYTES, held);
  const inside = findRecord(bytes, block.start - 1, block.end, held);
  const endsNear = window.isEnded && !window.corruption && Math.abs(held - block.end) <= SLACK_BYTES;
  if (near < 0 && inside < 0 && endsNear) {
    const isWhole = block.isWarc
      ? endsInTerminator(bytes, block.start, held)
      : held < block.end && holdsWholeResponse(bytes, block.start, held);
    if (isWhole) near = held;
  }
  if (near >= 0 && (near >= block.end || isTerminated(bytes, near, block.isWarc))) {
    const terminatorBytes = block.isWarc ? 4 : 1;
    let end = near;
    while (end > Math.max(block.start, near - terminatorBytes) && isLineEnd(bytes[end - 1])) end--;
    return { kind: 'repaired', end, next: near };
  }

  if (inside >= 0) return { kind: 'short', next: inside };
  const mayBeRubbish = window.corruption !== undefined && held - block.end < JUDGING_BYTES;
  // Otherwise the block is whole, and what follows it is damage of its own.
  return block.end > held || mayBeRubbish ? { kind: 'short', next: held } : AS_STATED;
}

function isTerminated(bytes: Buffer, at: number, isWarc: boolean): boolean {
  return !isWarc || isLineEnd(bytes[at - 1]);
}

/** The blank line that ends an HTTP head looks the same, so a terminator counts only after an earlier one. */
function endsInTerminator(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < 8 || bytes.readUInt32LE(end - 4) !== TERMINATOR) return false;
  return bytes.latin1Slice(start, start + 5) !== 'HTTP/' || bytes.subarray(start, end - 4).includes('\r\n\r\n');
}

/** An ARC record has no terminator, but its HTTP head may show that the body is all there. */
function holdsWholeResponse(bytes: Buffer, start: number, end: number): boolean {
  const text = bytes.latin1Slice(start, Math.min(end, start + LOOKAHEAD_BYTES));
  const blank = /\r?\n\r?\n/.exec(text);
  const stated = blank && /\ncontent-length: *(\d+)/i.exec(text.slice(0, blank.index))?.[1];
  return Boolean(blank && stated && start + blank.index + blank[0].length + Number(stated) <= end);
}
