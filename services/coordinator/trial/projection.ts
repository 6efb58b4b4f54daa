import { create } from '@bufbuild/protobuf';
import { PARSE_TASKS_PER_CORE, taskIdOf } from '../../core/job/tasks.ts';
import type { JobContext } from '../../core/work-store/job-context.ts';
import { type Projection, ProjectionSchema, type TaskResult, type Work } from '../../lib/messages.ts';
import { sumOf } from '../../lib/util/sum.ts';
import type { RunState } from '../run-state.ts';
import { machinesOf } from '../stage-state.ts';
import { projectLaterStages } from './later-stages.ts';
import { sampleOf } from './sampling.ts';

const secondsOf = ({ startMs, endMs }: TaskResult): number => (endMs - startMs) / 1000;
const coreSecondsOf = ({ usage }: TaskResult): number => usage?.coreSeconds ?? 0;
const bytesOf = ({ tally }: TaskResult): bigint | undefined =>
  tally && tally.bytesRead + tally.bytesFiltered + tally.bytesDamaged;

/** Scales what the sample took to all that was listed. */
export function project(job: JobContext, runState: RunState): Projection {
  const sample = sampleOf(runState);
  const resultsOf = (works: Work[]): TaskResult[] => works.map((work) => runState.result(taskIdOf(work)));
  const [warmUp, afterWarmUp] = [resultsOf(sample.warmUp), resultsOf(sample.timed)];
  const [list, parse] = [runState.stage('list'), runState.stage('parse')];
  const listedBytes = sumOf(runState.results('list'), ({ tally }) => tally && tally.bytesListed - tally.bytesFiltered);
  const sampledBytes = sumOf([...warmUp, ...afterWarmUp], bytesOf);
  const scale = Math.max(1, listedBytes / sampledBytes || 1);

  const timed = sumOf(afterWarmUp, bytesOf) > 0 ? afterWarmUp : warmUp;
  const perByte = (measure: (result: TaskResult) => number): number =>
    sumOf(timed, measure) / sumOf(timed, bytesOf) || 0;
  const siftPerByte = (parse.phases.get('sift')?.coreSeconds ?? 0) / sampledBytes || 0;
  const cpuPerByte = perByte(coreSecondsOf) + siftPerByte;
  // A core that waits for its input is held all the same.
  const secondsPerByte = Math.max(cpuPerByte, perByte(secondsOf) / PARSE_TASKS_PER_CORE);
  const machineCores = sumOf(machinesOf(parse.workerStats.values()), ({ cores }) => cores);
  const cores = Math.max(1, machineCores);
  const coldSeconds = Math.max(0, parse.coreSeconds - cpuPerByte * sampledBytes);
  const { reads, writes, ...later } = projectLaterStages(job, runState, scale);

  // Tasks that consult an index have all been run.
  const lookups = [...runState.results('parse')].filter(({ coverage, phase }) => !coverage && !phase);
  const requestsOf = (kind: 's3Reads' | 's3Writes', afterwards: number): bigint => {
    const fixed = sumOf(lookups, ({ usage }) => usage?.[kind]);
    return BigInt(
      Math.round(list[kind] + fixed + (parse[kind] - fixed) * scale + (job.files.isLocal ? 0 : afterwards)),
    );
  };

  return create(ProjectionSchema, {
    ...later,
    bytesSampled: BigInt(sampledBytes),
    cores,
    parseTasks: sample.tasks,
    startSeconds: list.seconds + Math.max(0, coldSeconds - sumOf(lookups, coreSecondsOf)) / cores,
    parseSeconds: secondsPerByte * listedBytes,
    longestTaskSeconds: Math.max(0, ...timed.map(coreSecondsOf)),
    coreSeconds:
      list.coreSeconds + coldSeconds + cpuPerByte * listedBytes + later.aggregateSeconds + later.publishSeconds,
    s3Reads: requestsOf('s3Reads', reads),
    s3Writes: requestsOf('s3Writes', writes),
  });
}
