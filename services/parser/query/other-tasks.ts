// Parse tasks that serve a query, and account for no part of the input.
import { fromBinary } from '@bufbuild/protobuf';
import { readQueryPlan } from '../../analyses/sql/plan/query-plan.ts';
import { readShapes } from '../../analyses/sql/shape-blobs.ts';
import { type JobPlan, SAMPLE } from '../../core/job/job-plan.ts';
import { describeLoss } from '../../core/job/tally.ts';
import { createWork } from '../../core/job/tasks.ts';
import type { Outcome } from '../../core/worker/handler.ts';
import type { ThreadAttempt } from '../../core/worker/threads/protocol.ts';
import { MillError } from '../../lib/errors.ts';
import { type KeyRange, type Pruning, type Repeat, type Slice, WorkSchema } from '../../lib/messages.ts';
import { collect } from '../../lib/util/async.ts';
import type { Collector } from '../collector.ts';
import type { QueryCollector, QueryRole } from './query-collector.ts';

export type Parse = (
  attempt: ThreadAttempt,
  role?: QueryRole,
) => Promise<{ outcome: Outcome; collectors: Collector[] }>;

/** A folder says nothing for certain of a key that the files have as a column too. The first file is taken to show that. */
export async function probeFolders(attempt: ThreadAttempt, range: KeyRange, parse: Parse): Promise<Outcome> {
  const job = { ...attempt.job, options: { ...attempt.job.options, maxDocs: SAMPLE.maxDocs } };
  const { outcome, collectors } = await parse({ ...attempt, job }, { outputIndex: 0, isProbe: true });
  const { keys, depth } = range.pruning as Pruning;
  const hiddenKeys = (collectors[0] as QueryCollector).hiddenAmong(keys);
  const pruning = { keys: keys.filter((key) => !hiddenKeys.includes(key)), depth, hiddenKeys };
  const next = createWork({
    case: 'list',
    value: { scope: { case: 'range', value: { ...range, $typeName: undefined, pruning } } },
  });
  return { blobs: outcome.blobs, spawned: [next] };
}

export async function repeatScan(attempt: ThreadAttempt, { output, shapes }: Repeat, parse: Parse): Promise<Outcome> {
  const [earlier] = await collect(readShapes(attempt, [shapes as Slice]));
  const task = { ...attempt.task, work: fromBinary(WorkSchema, Buffer.from(earlier?.work ?? '', 'base64')) };
  const plan = await readQueryPlan(attempt.job, output);
  // The others stay, with nothing to do, because what is read of a file depends on them all.
  const outputs = attempt.job.outputs.map((each, index) =>
    index === output ? each : { ...each, plan: { ...each.plan, map() {} } },
  ) as JobPlan['outputs'];
  const { outcome } = await parse(
    { ...attempt, task, job: { ...attempt.job, outputs } },
    { outputIndex: output, plan },
  );
  // Under other types, statistics may rule out fewer row groups. The job's tally has only what was found at first.
  const loss = outcome.tally?.skipped.at(-1);
  if (loss && Number(outcome.tally?.damaged) > (earlier?.damaged ?? 0))
    throw new MillError('failed', describeLoss(loss));
  return { blobs: outcome.blobs };
}
