import { timestampMs } from '@bufbuild/protobuf/wkt';
import { type Job, JobState, type Stage } from '../../lib/messages.ts';
import { WORKER_ROLES } from '../../lib/queue/routing.ts';
import { formatSeconds } from '../../lib/util/units.ts';
import { stageName } from './tasks.ts';

/** A shorter wait is mentioned only if its cause is known. */
const LONG_WAIT_SECONDS = 60;

export function secondsOf({ createTime, endTime }: Job): number {
  return createTime ? ((endTime ? timestampMs(endTime) : Date.now()) - timestampMs(createTime)) / 1000 : 0;
}

export function stateOf({ state }: Pick<Job, 'state'>): string {
  return JobState[state]?.toLowerCase() ?? 'unknown';
}

/** It ended without a result, and can be resumed. */
export function hasStopped({ state }: Pick<Job, 'state'>): boolean {
  return state === JobState.FAILED || state === JobState.CANCELLED;
}

/** The end of a job's id, which is shown in its place and finds the job too. */
export function shortIdOf(id: string): string {
  return id.slice(-8);
}

/** In UTC, to the second. */
export function startOf({ createTime }: Job): string {
  return createTime ? `${new Date(timestampMs(createTime)).toISOString().slice(0, 19)}Z` : '';
}

/** Such as "a parser". */
export function workerOf(stage: Stage): string {
  const role = WORKER_ROLES[stageName(stage)];
  return `${role === 'aggregator' ? 'an' : 'a'} ${role}`;
}

/** If the job is held up for want of a worker: for how long, and the cause or what to check. */
export function waitOf({ stages }: Job): { summary: string; advice: string } | undefined {
  const waiting = stages.find(
    ({ waitingSeconds, waitingCause }) => waitingSeconds >= LONG_WAIT_SECONDS || waitingCause,
  );
  if (!waiting) return undefined;
  const { stage, waitingSeconds, waitingCause } = waiting;
  const check = `Check that ${workerOf(stage)} is running, and is not busy with other jobs`;
  return {
    summary: `waiting ${formatSeconds(waitingSeconds)} for ${workerOf(stage)}`,
    advice: waitingCause
      ? `No machine can be started for ${workerOf(stage)}: ${waitingCause}`
      : `${check}. On EC2 a machine takes some minutes to start, and \`fleet.sh status\` says what is wrong.`,
  };
}
