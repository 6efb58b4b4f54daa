import type { Round } from '../../core/analysis/analysis.ts';
import { onlyCounts, roundsOf } from '../../core/analysis/rounds.ts';
import { createWork } from '../../core/job/tasks.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { Blob, TaskResult, Work } from '../../lib/messages.ts';
import { batchesBySize, visitInTurns } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { inputOfShare, type Portion, plainBytesOf, type Share, sharesOf } from './hash-ranges.ts';
import { mergeUntilFew } from './merges.ts';
import type { OutputScope } from './output-scope.ts';
import { whyRowsMustMeet } from './partition-check.ts';
import { mergeSortedFiles } from './sorting.ts';
import { HOT_FACTOR, reduceBytes } from './task-sizes.ts';
import { blobsOf, type Waves } from './waves.ts';

const bytesIn = (portions: Portion[]): number => sumOf(portions, ({ plainBytes }) => plainBytes);

/** From the partials that parsers wrote to the result's rows, in order. */
export async function* reduceInRounds(parsed: Blob[], scope: OutputScope): Waves<Blob[]> {
  const rounds = roundsOf(scope.output.plan.reduce);
  let partials = parsed;
  for (const number of rounds.keys()) {
    partials = yield* mergeUntilFew(partials, { output: scope.index, round: number });
    partials = blobsOf(yield* runRound(partials, number, scope));
  }
  return partials.some(({ isSortedFile }) => isSortedFile) ? yield* mergeSortedFiles(partials, scope) : partials;
}

async function* runRound(partials: Blob[], number: number, scope: OutputScope): Waves<TaskResult[]> {
  const round = roundsOf(scope.output.plan.reduce)[number] as Round;
  const totalBytes = sumOf(partials, plainBytesOf);
  const taskBytes = reduceBytes(totalBytes, scope.output.options);
  const isAlone = totalBytes <= taskBytes || (await needsOneTask(round, scope));
  const shares = () => sharesOf(partials, isAlone ? Number.POSITIVE_INFINITY : taskBytes);
  const workOf = (share: Share, isShrink = false): Work =>
    createWork({
      case: 'reduce',
      value: { output: scope.index, round: number, ...inputOfShare(share), isAlone: isAlone && !isShrink, isShrink },
    });

  /** For each share, by its position, the tasks that shrink it. */
  const shrinking = new Map<number, Work[]>();
  if (round.shrink && !isAlone) {
    let position = 0;
    await visitInTurns(
      shares(),
      ({ range, portions }) => {
        if (bytesIn(portions) > HOT_FACTOR * taskBytes) {
          const limits = { maxSize: 2 * taskBytes, maxCount: Number.POSITIVE_INFINITY };
          const subsets = [...batchesBySize(portions, ({ plainBytes }) => plainBytes, limits)];
          shrinking.set(
            position,
            subsets.map((some) => workOf({ range, portions: some }, true)),
          );
        }
        position++;
      },
      20,
    );
  }
  const shrunk = yield [...shrinking.values()].flat();

  function* works(): Generator<Work> {
    let position = 0;
    for (const share of shares()) {
      const count = shrinking.get(position++)?.length;
      const portions = count ? blobsOf(shrunk.splice(0, count)).map(wholePortion) : share.portions;
      if (portions.length > 0) yield workOf({ ...share, portions });
    }
  }
  return yield works();
}

function wholePortion(blob: Blob): Portion {
  return { slice: sliceOf(blob), plainBytes: plainBytesOf(blob), isWider: false };
}

async function needsOneTask(round: Round, { output: { analysis, plan }, note }: OutputScope): Promise<boolean> {
  if (round.prepare || round.partitionBy.length === 0) return true;
  // Tests hold the built-in analyses to the same check.
  const reason = analysis.version && !onlyCounts(plan) && (await whyRowsMustMeet(round));
  if (reason) note(`the SQL of ${analysis.name} ran in one task, because it ${reason}`);
  return Boolean(reason);
}
