// Duplicates are found by shuffling pairs of 16 bytes: an owner, as two little-endian int32s, and a row's number, as a
// double. The owner is a key, another row, or the place of a duplicate. Partials of pairs are cut by the owner's hash.
import type { Slice } from '../../lib/messages.ts';
import { mix } from '../../lib/util/hash.ts';
import { KiB } from '../../lib/util/units.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import { readSlices } from './slices.ts';

export const PAIR_BYTES = 16;
/** In an owner's high half. It leaves a key 63 bits. */
export const KEY_BIT = 1 << 31;
/** As an owner's high half: the low half is its hash, and says how far through all the rows a duplicate lies. */
export const PLACE = 0x7fff_ffff;

/** Pair `n` is `words[4 * n]`, `words[4 * n + 1]` and `rows[2 * n + 1]`. */
export class PairBatch {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly rows: Float64Array;
  count = 0;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity * PAIR_BYTES);
    this.words = new Int32Array(this.bytes.buffer);
    this.rows = new Float64Array(this.bytes.buffer);
  }
}

/** Each round has other hashes, so that no owner stays beside a hot one. */
export function hashOf(low: number, high: number, round: number): number {
  return high === PLACE ? low : mix(low ^ mix(high + Math.imul(round + 1, 0x9e37_79b1)));
}

export function placeOf(row: number, rows: number): number {
  return Math.floor((row / rows) * 2 ** 32);
}

/** A batch is valid until the next. */
export async function* readPairs({ job, signal }: WorkAttempt, slices: Slice[]): AsyncGenerator<PairBatch> {
  const batch = new PairBatch((512 * KiB) / PAIR_BYTES);
  let firstRow = 0;
  let heldBytes = 0;
  const onSlice = (slice: Slice): void => {
    firstRow = Number(slice.firstRow);
  };
  for await (const chunk of readSlices(job.files, slices, undefined, onSlice)) {
    signal.throwIfAborted();
    heldBytes += chunk.copy(batch.bytes, heldBytes);
    batch.count = Math.floor(heldBytes / PAIR_BYTES);
    if (firstRow > 0) addToRows(batch, firstRow);
    yield batch;
    heldBytes = batch.bytes.copy(batch.bytes, 0, batch.count * PAIR_BYTES, heldBytes);
  }
}

function addToRows({ rows, count }: PairBatch, amount: number): void {
  for (let at = 1; at < 2 * count; at += 2) rows[at] = (rows[at] as number) + amount;
}
