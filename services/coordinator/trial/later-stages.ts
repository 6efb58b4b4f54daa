import { roundsOf } from '../../core/analysis/rounds.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { areRowsFinal } from '../../core/shuffle/row-layout.ts';
import type { JobContext } from '../../core/work-store/job-context.ts';
import type { Blob } from '../../lib/messages.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import { plainBytesOf } from '../planner/hash-ranges.ts';
import { encodeBytes, MAX_ROUND_FAN_IN } from '../planner/task-sizes.ts';
import type { RunState } from '../run-state.ts';
import { type Cost, roundCost, sortCost } from './wave-model.ts';

/** With less than this, a phase's time is nearly all fixed cost, and these usual rates of one core are scaled instead. */
const TELLING_BYTES = 2 * MiB;
const USUAL_BYTES_PER_SECOND = {
  merge: 150 * MiB,
  round: 30 * MiB,
  sort: 150 * MiB,
  encode: 100 * MiB,
  join: 500 * MiB,
};
const DATABASE_START_SECONDS = 0.05;
/** A task looks for its commit, and writes a blob and its commit. */
const REQUESTS_PER_TASK = { reads: 1, writes: 2 };

export interface LaterStages {
  aggregateTasks: number;
  mergeTasks: number;
  mergePasses: number;
  publishTasks: number;
  /** These are core time. */
  aggregateSeconds: number;
  publishSeconds: number;
  joinSeconds: number;
  reads: number;
  writes: number;
}

/** What aggregating and publishing would take, were the sample `scale` times as large. */
export function projectLaterStages(job: JobContext, runState: RunState, scale: number): LaterStages {
  const blobsOf = (stage: 'parse' | 'aggregate', phase: string): Blob[] =>
    [...runState.results(stage)]
      .filter((result) => result.phase === phase && (phase || result.coverage))
      .flatMap(({ blobs }) => blobs);
  const stages = { aggregateTasks: 1, mergeTasks: 0, mergePasses: 0, publishTasks: 1, reads: 0, writes: 0 };
  const bytes = { sampleRounds: 0, merged: 0, sampleResults: 0, results: 0, sorted: 0, encoded: 0 };
  const count = ({ tasks, reads }: Cost): void => {
    stages.reads += reads + tasks * REQUESTS_PER_TASK.reads;
    stages.writes += tasks * REQUESTS_PER_TASK.writes;
  };

  for (const [index, output] of job.outputs.entries()) {
    const own = (blobs: Blob[]): Blob[] => blobs.filter(({ answer }) => answer === index);
    const parsed = own(blobsOf('parse', ''));
    let blobs = parsed.filter(({ signature }) => !signature);
    // A query's types are found from a blob of each parse task.
    stages.reads += (parsed.length - blobs.length) * scale;
    let files = blobs.filter(({ pairs }) => !pairs).length * scale;
    const dedupes = output.plan.funnel?.dedupes;
    // Each blob of rows is read once more, to sift it.
    if (dedupes) count({ tasks: files / MAX_ROUND_FAN_IN, passes: 1, reads: 2 * files });
    if (dedupes) blobs = blobs.filter(({ pairs }) => pairs);
    const rounds = roundsIn(output, runState);
    for (const { phase, isAlone } of rounds) {
      const sampled = sumOf(blobs, plainBytesOf);
      const { merges, round } = roundCost({ partials: files, bytes: sampled * scale, isAlone }, job.options);
      [merges, round].forEach(count);
      stages.aggregateTasks = Math.max(stages.aggregateTasks, round.tasks);
      stages.mergeTasks += merges.tasks;
      stages.mergePasses += merges.passes;
      bytes.sampleRounds += sampled;
      bytes.merged += merges.passes * sampled * scale;
      blobs = own(blobsOf('aggregate', phase));
      files = round.tasks;
    }

    if (dedupes) blobs = own(blobsOf('parse', 'sift'));
    const sampled = sumOf(blobs, plainBytesOf);
    const resultBytes = sampled * growthOf(output, blobs, scale);
    const sort = sortCost({ files: rounds.length > 0 && !dedupes ? files : 1, bytes: resultBytes }, job.options);
    const encodeTasks = areRowsFinal(output) ? 0 : Math.ceil(resultBytes / encodeBytes(resultBytes, output.options));
    // Each blob of rows is read once, or copied.
    count(sort);
    count({ tasks: encodeTasks, passes: 1, reads: rounds.length > 0 ? resultBytes / (8 * MiB) : files });
    stages.publishTasks = Math.max(stages.publishTasks, sort.tasks, encodeTasks);
    bytes.sorted += sort.passes * resultBytes;
    bytes.results += resultBytes;
    if (!areRowsFinal(output)) {
      bytes.sampleResults += sampled;
      bytes.encoded += resultBytes;
    }
  }

  const [aggregate, publish] = [runState.stage('aggregate'), runState.stage('publish')];
  const sampleSeconds = {
    round: aggregate.coreSeconds,
    encode: publish.coreSeconds - (publish.phases.get('sort')?.coreSeconds ?? 0),
  };
  const secondsPerByte = (phase: 'round' | 'encode', sampled: number, fixedSeconds: number): number =>
    sampled >= TELLING_BYTES
      ? Math.max(0, sampleSeconds[phase] - fixedSeconds) / sampled
      : 1 / USUAL_BYTES_PER_SECOND[phase];
  const roundRate = secondsPerByte('round', bytes.sampleRounds, DATABASE_START_SECONDS * aggregate.results.size);
  const writtenShare = Number(runState.tally.bytesWritten) / bytes.sampleResults;
  const joinSeconds = (bytes.results * Math.min(1, writtenShare || 1)) / USUAL_BYTES_PER_SECOND.join;
  return {
    ...stages,
    aggregateSeconds:
      aggregate.coreSeconds +
      roundRate * bytes.sampleRounds * (scale - 1) +
      bytes.merged / USUAL_BYTES_PER_SECOND.merge,
    publishSeconds:
      bytes.sorted / USUAL_BYTES_PER_SECOND.sort +
      secondsPerByte('encode', bytes.sampleResults, 0) * bytes.encoded +
      joinSeconds,
    joinSeconds,
  };
}

/** Those of a query are the ones that its sample went through. */
function roundsIn({ plan }: OutputPlan, runState: RunState): { phase: string; isAlone: boolean }[] {
  // The later rounds are small, unless most rows are duplicates.
  if (plan.funnel?.dedupes) return [{ phase: 'link 1', isAlone: false }];
  if (plan.select) {
    const phases = [...runState.stage('aggregate').phases.keys()].filter((phase) => /^(round|final)/.test(phase));
    return phases.map((phase) => ({ phase, isAlone: phase === 'final' }));
  }
  const rounds = plan.query ? [{ partitionBy: [], prepare: undefined }] : roundsOf(plan.reduce);
  return rounds.map(({ partitionBy, prepare }, number) => ({
    phase: `round ${number + 1}`,
    isAlone: partitionBy.length === 0 || prepare !== undefined,
  }));
}

function growthOf({ options: { limit = Number.POSITIVE_INFINITY } }: OutputPlan, blobs: Blob[], scale: number): number {
  return Math.min(scale, limit / sumOf(blobs, ({ rows }) => rows) || scale);
}
