import { isAggregated } from '../../core/job/output-plan.ts';
import type { StoredJob } from '../../core/work-store/job-context.ts';
import { STAGE_NAMES, type StageName } from '../../lib/queue/routing.ts';
import type { JobRun } from '../job-run.ts';

export type Backlog = Record<StageName, number>;

/**
 * The tasks that are waiting or running. A stage that a job has yet to reach counts as one, so that a fleet
 * that starts from nothing boots its four services side by side, and not one after another.
 */
export function backlogOf(runs: Iterable<JobRun>): Backlog {
  const backlog: Backlog = { list: 0, parse: 0, aggregate: 0, publish: 0 };
  for (const { runState, job, isEnding } of runs) {
    let isAhead = !runState.isPlanned('list');
    for (const name of isEnding ? [] : STAGE_NAMES) {
      const { size } = runState.stage(name).pending;
      const willCome = isAhead && (name !== 'aggregate' || willAggregate(job));
      backlog[name] += Math.max(size, willCome ? 1 : 0);
      isAhead ||= size > 0;
    }
  }
  return backlog;
}

/** What a scaler needs to know of the jobs. */
export interface Demand {
  backlog: Backlog;
  /** For how long no worker has been at any of a stage's tasks. */
  waitingMs: Record<StageName, number>;
  /** The ids of the workers that hold a task. */
  busyWorkers: string[];
}

export function demandOf(runs: JobRun[]): Demand {
  const statesOf = (name: StageName) => runs.map(({ runState }) => runState.stage(name));
  const waitingMs = (name: StageName): number => {
    const waits = statesOf(name).flatMap((stage) => (stage.pending.size > 0 ? stage.waitingMs : []));
    return waits.length > 0 ? waits.reduce((least, ms) => Math.min(least, ms)) : 0;
  };
  const heartbeats = STAGE_NAMES.flatMap(statesOf).flatMap((stage) => stage.liveHeartbeats());
  return {
    backlog: backlogOf(runs),
    waitingMs: Object.fromEntries(STAGE_NAMES.map((name) => [name, waitingMs(name)])) as Demand['waitingMs'],
    busyWorkers: heartbeats.map(({ worker }) => worker),
  };
}

function willAggregate(job: StoredJob): boolean {
  try {
    return job.context().outputs.some(isAggregated);
  } catch {
    // Its plugin has changed, so it will fail before then.
    return false;
  }
}
