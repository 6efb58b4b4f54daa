// The commonest reduction only adds up the counts of equal keys. The combiner does that, and needs no database.
import { randomInt } from 'node:crypto';
import { type AnyReduce, onlyCounts } from '../core/analysis/rounds.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { MAX_COUNTED_BYTES, ShuffleKernel } from '../core/shuffle/kernel.ts';
import { MAX_SEGMENT_BITS } from '../core/shuffle/partial-format.ts';
import { ALL_HASHES } from '../core/shuffle/partitioning.ts';
import { inSegments } from '../core/shuffle/segment-file.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import { clamp, KiB, MiB } from '../lib/util/units.ts';

/** Its hash table then stays in the cache. */
const SEGMENT_BYTES = 512 * KiB;
/** Each segment must fit the counter, in which a short line takes several times its size. */
const MAX_BYTES = 2 ** MAX_SEGMENT_BITS * 2 * MiB;
const CHUNK_BYTES = 256 * KiB;

/** The size of a task's lines is an estimate, and was far too low. */
export class TooManyKeys extends Error {}

export function isPlainCount({ plan }: OutputPlan, plainBytes: number): boolean {
  return onlyCounts(plan) && plainBytes <= MAX_BYTES;
}

/** Gives one line for each distinct key, in no order. */
export async function* countedLines(
  chunks: AsyncIterable<Buffer>,
  attempt: WorkAttempt,
  { reduce, plainBytes }: { reduce: AnyReduce; plainBytes: number },
): AsyncGenerator<Buffer> {
  const kernel = ShuffleKernel.borrow();
  const bits = clamp(Math.ceil(Math.log2(plainBytes / SEGMENT_BYTES)), 0, MAX_SEGMENT_BITS);
  const style = { kernel, keyCells: [...reduce.keys.keys()], range: ALL_HASHES, bits, salt: randomInt(1, 2 ** 31) };
  try {
    kernel.startCounting(reduce);
    for await (const segment of inSegments(chunks, attempt, style)) {
      for await (const lines of segment) if (kernel.countLines(lines) > MAX_COUNTED_BYTES) throw new TooManyKeys();
      const counted = kernel.drain();
      for (let at = 0; at < counted.length; at += CHUNK_BYTES) yield counted.subarray(at, at + CHUNK_BYTES);
    }
  } finally {
    kernel.release();
  }
}
