// What became of a job's inputs, and which parse tasks count.

import { addTally, describeLoss, sumTallies, TaskTally } from '../../core/job/tally.ts';
import { taskIdOf } from '../../core/job/tasks.ts';
import { STOPPED_EARLY, stopsAtLimit } from '../../core/shuffle/input-order.ts';
import type { JobContext, StoredJob } from '../../core/work-store/job-context.ts';
import { MillError } from '../../lib/errors.ts';
import { type Blob, type JobRecord, type Tally, Trial } from '../../lib/messages.ts';
import { visitInTurns } from '../../lib/util/async.ts';
import { plural } from '../../lib/util/units.ts';
import type { RunState } from '../run-state.ts';
import { sampleOf } from '../trial/sampling.ts';
import type { FirstTasks } from './limit.ts';
import { type Claim, type Proof, proveCoverage } from './split-proof.ts';
import type { Waves } from './waves.ts';

function unmatchedInputs({ spec }: JobRecord, found: Set<number>): string[] {
  return (spec?.inputs ?? []).filter((_, index) => !found.has(index));
}

const matchesNothing = (input: string): string =>
  `${input} matches nothing; check the path, which bucketmill ls can try, and start a new job`;

export function checkFailedInputs(job: StoredJob, found: Set<number>, tally: Tally): void {
  const allowed = job.options.maxFailedInputs;
  const unmatched = (job.record.spec?.inputs.length ?? 0) - found.size;
  const failed = unmatched + Number(tally.objectsFailed);
  if (failed <= allowed) return;
  const [input] = unmatchedInputs(job.record, found);
  const example = input ? matchesNothing(input) : tally.skipped.slice(-1).map(describeLoss).join('');
  const count = `${plural(failed, 'input')} could not be read, and --max-failed-inputs allows ${allowed}: `;
  throw new MillError('failed', (allowed > 0 ? count : '') + example);
}

/**
 * Has any gaps read again. Hands `take` the blobs of the parse tasks that count, in input order, and gives the tally.
 * With `first`, only those tasks count.
 */
export async function* acceptParsed(
  job: JobContext,
  { runState, first }: { runState: RunState; first: FirstTasks | undefined },
  take: (blob: Blob) => void,
): Waves<Tally> {
  const accepted = first?.parse ?? (yield* provenTasks(job, runState));
  const tally = sumTallies([]);
  await visitInTurns(first?.list ?? runState.stage('list').results.keys(), (taskId) =>
    addTally(tally, runState.result(taskId).tally),
  );
  await visitInTurns(accepted, (taskId) => {
    const result = runState.result(taskId);
    addTally(tally, result.tally);
    for (const blob of result.blobs) take(blob);
  });
  if (stopsAtLimit(job)) countUnread(tally, first);
  const [loss] = tally.skipped;
  if (job.options.strict && tally.damaged + tally.recordsCut > 0n) {
    throw new MillError('failed', `--strict allows no damage: ${loss ? describeLoss(loss) : 'see the report'}`);
  }
  const unmatched = new TaskTally();
  for (const input of unmatchedInputs(job.record, runState.inputsFound))
    unmatched.failObject(input, 0, matchesNothing(input));
  addTally(tally, unmatched.toMessage());
  return tally;
}

async function* provenTasks(job: JobContext, runState: RunState): Waves<string[]> {
  let proof = await prove(job, runState);
  for (; proof.repairs.length > 0; proof = await prove(job, runState)) yield proof.repairs;
  return proof.accepted.map(({ taskId }) => taskId);
}

function countUnread(tally: Tally, first: FirstTasks | undefined): void {
  const unread = tally.bytesListed - tally.bytesRead - tally.bytesDamaged - tally.bytesFiltered;
  tally.bytesFiltered += unread;
  if (unread > 0n || first?.hasRest) tally.notes[STOPPED_EARLY] = 1n;
}

/** An answer from no rows would pass for one from the inputs. */
export function checkSomethingWasRead({ outputs }: JobContext, { records, damaged, skipped: [loss] }: Tally): void {
  if (records > 0n || damaged === 0n || !outputs.some(({ plan }) => plan.select)) return;
  throw new MillError('failed', `every row is damaged${loss ? `; the first is in ${describeLoss(loss)}` : ''}`);
}

/** What the probes of a query's listing found, in an order that every coordinator comes to. */
export async function probedShapes(runState: RunState): Promise<Blob[]> {
  const blobs: Blob[] = [];
  await visitInTurns(
    runState.results('parse'),
    ({ coverage, blobs: own }) => coverage ?? blobs.push(...own.filter(({ signature }) => signature)),
  );
  return blobs.sort((a, b) => (a.name < b.name ? -1 : 1));
}

async function prove(job: JobContext, runState: RunState): Promise<Proof> {
  const claims: Claim[] = [];
  await visitInTurns(
    runState.results('parse'),
    ({ taskId, coverage }) => coverage && claims.push({ taskId, coverage }),
  );
  if (job.record.trial !== Trial.ESTIMATE) return proveCoverage(claims);
  // A sample has gaps by design. What it still lacks is its next tasks.
  const { warmUp, timed } = sampleOf(runState);
  const missing = [warmUp, timed].map((works) => works.filter((work) => !runState.isDone(taskIdOf(work))));
  return { accepted: claims, repairs: missing.find((works) => works.length > 0) ?? [] };
}
