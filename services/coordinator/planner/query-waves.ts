// A parse task runs its part of a query under the types that its own rows show. Once the types of all the rows are
// known, the tasks that had others are done again. Then come each pipeline's rounds, and the final task if there is one.
import { type QueryPlan, readQueryPlan, resultOf } from '../../analyses/sql/plan/query-plan.ts';
import { createWork } from '../../core/job/tasks.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { Blob, Makings, Work } from '../../lib/messages.ts';
import { batchesBySize } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import { gatherForOneTask } from './gathering.ts';
import { inputOfShare, plainBytesOf, sharesOf } from './hash-ranges.ts';
import { mergeUntilFew } from './merges.ts';
import type { OutputScope } from './output-scope.ts';
import { prepareOutput } from './publishing.ts';
import { mergeSortedFiles } from './sorting.ts';
import { reduceBytes } from './task-sizes.ts';
import { blobsOf, together, type Waves } from './waves.ts';

/** What one task merges of shapes. */
const SHAPES = { maxCount: 512, maxSize: 64 * MiB };

const holdsShapes = ({ signature }: Blob): boolean => signature !== '';

/** Each parse task's blobs start with that of its shapes. `samples` are the shapes that probes found. */
export async function* queryWaves(
  { parsed, samples }: { parsed: Blob[]; samples: Blob[] },
  scope: OutputScope,
): Waves<Makings> {
  yield* mergeShapes([...parsed.filter(holdsShapes), ...samples], scope);
  const plan = await readQueryPlan(scope.job, scope.index);
  for (const note of plan.notes) scope.note(note);
  const scanned = plan.pipelines.length > 0 ? yield* scannedUnder(plan, parsed, scope) : [];
  const ends = yield* together(
    plan.pipelines.map((_, pipeline) =>
      runRounds(
        scanned.filter((blob) => blob.pipeline === pipeline),
        { plan, pipeline },
        scope,
      ),
    ),
  );
  const result = { ...scope, output: resultOf(scope.output, plan) };
  let rows = ends[0] ?? [];
  if (plan.final) {
    const gathered = yield* together(ends.map((blobs) => gatherForOneTask(blobs, scope, ends.length)));
    const inputs = gathered.map((blobs) => ({ slices: blobs.map((blob) => sliceOf(blob)) }));
    rows = blobsOf(yield [createWork({ case: 'final', value: { output: scope.index, inputs } })]);
  } else if (rows.some(({ isSortedFile }) => isSortedFile)) rows = yield* mergeSortedFiles(rows, result);
  return yield* prepareOutput(rows, result);
}

async function* mergeShapes(given: Blob[], { index: output }: OutputScope): Waves<void> {
  const workOf = (blobs: Blob[], isLast: boolean): Work =>
    createWork({ case: 'types', value: { output, slices: blobs.map((blob) => sliceOf(blob)), isLast } });
  for (let blobs = given; ; ) {
    const groups = [...batchesBySize(blobs, plainBytesOf, SHAPES)];
    if (groups.length <= 1 || groups.length === blobs.length) {
      yield [workOf(blobs, true)];
      return;
    }
    blobs = blobsOf(yield groups.map((group) => workOf(group, false)));
  }
}

/** The rows of every parse task, in input order. */
async function* scannedUnder(
  { signature }: QueryPlan,
  parsed: Blob[],
  { index: output, note }: OutputScope,
): Waves<Blob[]> {
  const stale = parsed.filter((blob) => holdsShapes(blob) && blob.signature !== signature);
  function* works(): Generator<Work> {
    for (const blob of stale) yield createWork({ case: 'parse', value: { repeat: { output, shapes: sliceOf(blob) } } });
  }
  const repeats = (yield works()).values();
  if (stale.length > 0)
    note('task that was read twice, since its rows alone showed other columns or types', stale.length);
  let isKept = true;
  return parsed.flatMap((blob) => {
    if (!holdsShapes(blob)) return isKept ? blob : [];
    isKept = blob.signature === signature;
    return isKept ? [] : (repeats.next().value?.blobs ?? []);
  });
}

async function* runRounds(
  scanned: Blob[],
  { plan, pipeline }: { plan: QueryPlan; pipeline: number },
  scope: OutputScope,
): Waves<Blob[]> {
  const { index: output } = scope;
  let blobs = scanned;
  for (let step = 1; step < (plan.pipelines[pipeline]?.steps.length ?? 0); step++) {
    const partials = yield* mergeUntilFew(blobs, { output, round: step - 1 });
    const totalBytes = sumOf(partials, plainBytesOf);
    const taskBytes = reduceBytes(totalBytes, scope.output.options);
    const isAlone = totalBytes <= taskBytes;
    function* works(): Generator<Work> {
      for (const share of sharesOf(partials, isAlone ? Number.POSITIVE_INFINITY : taskBytes))
        yield createWork({ case: 'step', value: { output, pipeline, step, isAlone, ...inputOfShare(share) } });
    }
    blobs = blobsOf(yield works());
  }
  return blobs;
}
