import type { OutputPlan } from '../core/job/output-plan.ts';
import { keyCellsOf, QUERY_PARTITIONING, segmentBitsFor } from '../core/shuffle/partitioning.ts';
import { readSlices } from '../core/shuffle/slices.ts';
import { writePartial } from '../core/shuffle/write-partial.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import type { Blob, HashRange, MergeWork } from '../lib/messages.ts';

/** Enough for the few tasks of a small job to read only their own. */
const MIN_SEGMENT_BITS = 3;

export function mergePartials(attempt: WorkAttempt, work: MergeWork): Promise<Blob[]> {
  const { output, round, slices, range, plainBytes } = work;
  const { reduce } = (attempt.job.outputs[output] as OutputPlan).plan;
  return writePartial(readSlices(attempt.job.files, slices), attempt, {
    output,
    ...(reduce ? { keyCells: keyCellsOf(reduce, round) } : QUERY_PARTITIONING),
    range: range as HashRange,
    bits: Math.max(MIN_SEGMENT_BITS, segmentBitsFor(Number(plainBytes))),
    // Only what parsers emit has a count and values.
    combining: round === 0 ? reduce : undefined,
  });
}
