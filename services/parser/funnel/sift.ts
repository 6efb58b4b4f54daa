import type { Cell, Funnel } from '../../core/analysis/analysis.ts';
import { DUPLICATE } from '../../core/analysis/funnel.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { TaskTally } from '../../core/job/tally.ts';
import { FrameReader } from '../../core/shuffle/frame-reader.ts';
import { readPairs } from '../../core/shuffle/pairs.ts';
import { resultLayoutOf } from '../../core/shuffle/row-layout.ts';
import { readSlices } from '../../core/shuffle/slices.ts';
import { spooled } from '../../core/shuffle/spool.ts';
import type { Outcome, WorkAttempt } from '../../core/worker/handler.ts';
import type { Sift } from '../../lib/messages.ts';
import { rowCollector } from '../row-collectors.ts';
import { countsFor } from './collectors.ts';

/** Encodes rows that were set aside, now that it is known which are duplicates. */
export async function sift(attempt: WorkAttempt, work: Sift): Promise<Outcome> {
  const output = attempt.job.outputs[work.output] as OutputPlan;
  const funnel = output.plan.funnel as Funnel;
  const isDuplicate = await readDuplicates(attempt, work);
  const tally = new TaskTally();
  countsFor(funnel, work.output, tally).rejected[funnel.reasons.length] = isDuplicate.reduce(
    (sum, bit) => sum + bit,
    0,
  );

  const layout = resultLayoutOf(output);
  const reader = new FrameReader(readSlices(attempt.job.files, work.rows));
  let jsonTypes: number[] = [];
  const blobs = await spooled(attempt, { output: work.output, ...layout }, async (spool) => {
    const collector = rowCollector(output, spool, layout);
    async function load(): Promise<boolean> {
      attempt.signal.throwIfAborted();
      await spool.upload();
      return reader.load();
    }
    for (let row = 0; !collector.isFull?.() && (reader.step() || (await load())); row++) {
      if (isDuplicate[row] && !funnel.keepsRejected) continue;
      const cells: Cell[] = JSON.parse(reader.bytes.toString('utf8', reader.bodyStart, reader.bodyEnd));
      collector.emit(isDuplicate[row] ? cells.with(-1, DUPLICATE) : cells);
    }
    collector.flush();
    jsonTypes = collector.jsonTypes ?? [];
  }).finally(() => reader.close());
  return { blobs: blobs.map((blob) => ({ ...blob, jsonTypes })), tally: tally.toMessage() };
}

async function readDuplicates(attempt: WorkAttempt, { duplicates, firstRow, count }: Sift): Promise<Uint8Array> {
  const isDuplicate = new Uint8Array(Number(count));
  const first = Number(firstRow);
  for await (const batch of readPairs(attempt, duplicates)) {
    for (let at = 0; at < batch.count; at++) {
      const row = (batch.rows[2 * at + 1] as number) - first;
      if (row >= 0 && row < isDuplicate.length) isDuplicate[row] = 1;
    }
  }
  return isDuplicate;
}
