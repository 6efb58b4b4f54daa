import { addTally, sumTallies } from '../../core/job/tally.ts';
import { createWork, taskIdOf } from '../../core/job/tasks.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { JobContext } from '../../core/work-store/job-context.ts';
import type { Blob, Makings, Tally } from '../../lib/messages.ts';
import type { RunState } from '../run-state.ts';
import { dedupe } from './dedupe.ts';
import type { EarlyMerges } from './early-merges.ts';
import { gatherForOneTask } from './gathering.ts';
import { acceptParsed, checkSomethingWasRead, probedShapes } from './inputs.ts';
import type { FirstTasks } from './limit.ts';
import type { OutputScope } from './output-scope.ts';
import { prepareOutput } from './publishing.ts';
import { queryWaves } from './query-waves.ts';
import { reduceInRounds } from './rounds.ts';
import { blobsOf, together, type Waves } from './waves.ts';

interface Parsing {
  runState: RunState;
  earlyMerges: EarlyMerges;
  /** Set if these tasks have all the rows that --limit asks for. */
  first: FirstTasks | undefined;
}

/** All that follows the parse tasks that listing found. Gives the job's final tally. */
export async function* jobWaves(job: JobContext, parsing: Parsing): Waves<Tally> {
  const published = await publishedByOlderRelease(job);
  if (published) return published;

  const { blobs, tally } = yield* parsedBlobs(job, parsing);
  const note = (kind: string, count = 1): void => {
    tally.notes[kind] = BigInt(count);
  };
  checkSomethingWasRead(job, tally);
  const outputs = yield* together(
    job.outputs.map((output, index) =>
      outputWaves(
        blobs.filter(({ answer }) => answer === index),
        { job, index, output, note, count: (more) => addTally(tally, more) },
        parsing.runState,
      ),
    ),
  );
  const manifest = await job.files.freeze('join', { tally, outputs });
  const [joined] = yield [createWork({ case: 'join', value: {} })];
  return sumTallies([manifest.tally, joined?.tally]);
}

/** With early merges in the place of the partials that they took. */
async function* parsedBlobs(job: JobContext, parsing: Parsing): Waves<{ blobs: Blob[]; tally: Tally }> {
  const { earlyMerges } = parsing;
  const rows: Blob[] = [];
  const partials: Blob[] = [];
  let takenCount = 0;
  await earlyMerges.catchUp();
  const tally = yield* acceptParsed(job, parsing, (blob) => {
    if (earlyMerges.isTaken(blob)) takenCount++;
    else (job.outputs[blob.answer]?.plan.reduce ? partials : rows).push(blob);
  });
  const unmerged = await earlyMerges.close(partials, takenCount);
  return { blobs: [...rows, ...blobsOf(yield earlyMerges.queue), ...unmerged], tally };
}

async function* outputWaves(parsed: Blob[], scope: OutputScope, runState: RunState): Waves<Makings> {
  const { reduce, select, query, funnel } = scope.output.plan;
  if (select) return yield* queryWaves({ parsed, samples: await probedShapes(runState) }, scope);
  if (reduce) return yield* prepareOutput(yield* reduceInRounds(parsed, scope), scope);
  if (funnel?.dedupes) return yield* prepareOutput(yield* dedupe(parsed, scope), scope);
  if (!query) return yield* prepareOutput(parsed, scope);
  const blobs = yield* gatherForOneTask(parsed, scope);
  const value = { output: scope.index, slices: blobs.map((blob) => sliceOf(blob)), isAlone: true };
  return yield* prepareOutput(blobsOf(yield [createWork({ case: 'reduce', value })]), scope);
}

/** Its result is in place, and only the job's end was not recorded. */
async function publishedByOlderRelease({ record, files }: JobContext): Promise<Tally | undefined> {
  if (record.formatVersion >= 2) return undefined;
  const commit = await files.readCommit(taskIdOf(createWork({ case: 'publish', value: {} })));
  return commit && sumTallies([(await files.readManifest('aggregate')).tally, commit.result?.tally]);
}
