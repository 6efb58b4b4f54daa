import { create } from '@bufbuild/protobuf';
import type { CommonOptions } from '../core/job/common-options.ts';
import { stageNamed } from '../core/job/tasks.ts';
import type { StoredJob } from '../core/work-store/job-context.ts';
import { type Usage, UsageSchema } from '../lib/messages.ts';
import { STAGE_NAMES, type StageName } from '../lib/queue/routing.ts';
import { formatShare, plural } from '../lib/util/units.ts';
import type { RunState } from './run-state.ts';
import { machineCoreSeconds, machinesOf, type Phase, type StageState, utilisationOf } from './stage-state.ts';

const BUSY = 0.7;
const SHORT_SECONDS = 3;

export function dollarsFor(
  used: { coreSeconds: number; s3Reads: number; s3Writes: number },
  prices: CommonOptions,
): number {
  const requests = used.s3Reads * prices.priceReads + used.s3Writes * prices.priceWrites;
  return (used.coreSeconds / 3600) * prices.priceCoreHour + requests / 1000;
}

export function usageOf(runState: RunState, job: Pick<StoredJob, 'options' | 'record'>): Usage {
  const stages = STAGE_NAMES.map((name) => runState.stage(name));
  const total = (name: 'coreSeconds' | 's3Reads' | 's3Writes'): number =>
    stages.reduce((sum, stage) => sum + stage[name], 0);
  const workerStats = stages.flatMap((stage) => [...stage.workerStats.values()]);
  const held = machineCoreSeconds(workerStats);
  const [s3Reads, s3Writes] = [Math.round(total('s3Reads')), Math.round(total('s3Writes'))];
  const bottleneck = awaitedStage(runState) ?? longestStage(runState);
  return create(UsageSchema, {
    coreSeconds: total('coreSeconds'),
    machineCoreSeconds: held,
    utilisation: utilisationOf(workerStats),
    s3Reads: BigInt(s3Reads),
    s3Writes: BigInt(s3Writes),
    dollars: dollarsFor({ coreSeconds: held, s3Reads, s3Writes }, job.options),
    bottleneck: stageNamed(bottleneck),
    advice: adviceOn(bottleneck, runState, job),
  });
}

/** Listing holds a job back only while the parsers have nothing in hand but what they are doing. */
function awaitedStage(runState: RunState): StageName | undefined {
  const parse = runState.stage('parse');
  if (runState.hasPending('list') && parse.pending.size > parse.liveHeartbeats().length) return 'parse';
  return STAGE_NAMES.find((name) => runState.hasPending(name));
}

/** Parsing overlaps listing, and is to blame only if it went on well after that, or kept its cores busy. */
function longestStage(runState: RunState): StageName {
  const [list, parse] = [runState.stage('list'), runState.stage('parse')];
  const longest = STAGE_NAMES.reduce((a, b) => (runState.stage(b).seconds > runState.stage(a).seconds ? b : a));
  if (longest !== 'list' && longest !== 'parse') return longest;
  const isBusy = parse.seconds > list.seconds / 2 && utilisationOf([...parse.workerStats.values()]) >= BUSY;
  return isBusy || parse.seconds > 1.25 * list.seconds ? 'parse' : 'list';
}

/** Says nothing where the cause cannot be told. */
function adviceOn(
  name: StageName,
  runState: RunState,
  { options, record }: Pick<StoredJob, 'options' | 'record'>,
): string {
  const stage = runState.stage(name);
  const workerStats = [...stage.workerStats.values()];
  const tasks = stage.pending.size + stage.results.size;
  if (stage.pending.size > 0 && workerStats.length === 0) return '';
  if (stage.seconds < SHORT_SECONDS) return '';
  if (name === 'list') return 'Listing holds the job back: add listers, or narrow the prefix or glob.';
  if (name === 'publish') return adviceOnPublishing(stage);
  if (name === 'aggregate') {
    const { tasks: width } = longestPhase(stage);
    return width > 1
      ? `Aggregating takes longest: add aggregators, for up to ${plural(width, 'task')} at once.`
      : 'Aggregating takes longest, in one task: give the aggregator more cores and --memory.';
  }
  const cores = machinesOf(workerStats).reduce((sum, machine) => sum + machine.cores, 0);
  const busy = `${formatShare(utilisationOf(workerStats))} busy`;
  if (tasks < cores && stage.pending.size === 0)
    return `Parsing takes longest, with only ${plural(tasks, 'task')} for ${plural(cores, 'core')}: lower --split-size, or split the files.`;
  if (utilisationOf(workerStats) >= BUSY)
    return `Parsing takes longest, with its cores ${busy}: add parsers, up to ${plural(tasks, 'core')}.`;
  // Idle cores may just as well be lent to other work on the machine.
  if (options.maxRequestRate) return `Parsers' cores are only ${busy}; --max-request-rate may be holding them back.`;
  const isRemote = record.spec?.inputs.some((input) => /^(@|index:)?(s3|https?|commoncrawl):/.test(input));
  return isRemote
    ? `Parsers' cores are only ${busy}; the network, or other work on their machines, holds them back.`
    : '';
}

/** The one that is under way, or else the one that took longest. */
function longestPhase({ phases }: StageState): Pick<Phase, 'tasks'> {
  const all = [...phases.values()];
  const longest = all.toSorted((a, b) => b.lastMs - b.firstMs - (a.lastMs - a.firstMs))[0];
  return all.find(({ tasks, tasksDone }) => tasksDone < tasks) ?? longest ?? { tasks: 0 };
}

function adviceOnPublishing(stage: StageState): string {
  const { tasks } = longestPhase(stage);
  return tasks > 1
    ? `Publishing takes longest: add publishers, for up to ${plural(tasks, 'task')} at once.`
    : 'Writing the one file takes longest, in one task: keep the work store on the same S3 as the result, or use --part-size.';
}
