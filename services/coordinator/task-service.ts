import { hasCode, MillError } from '../lib/errors.ts';
import { JobState, type RunRef, type TaskService } from '../lib/messages.ts';
import type { Handlers } from '../lib/rpc/api.ts';
import type { Coordinator } from './coordinator.ts';
import type { JobRun } from './job-run.ts';

function present<T>(value: T | undefined, field: string): T {
  if (value === undefined) throw new MillError('usage', `${field}: is required`);
  return value;
}

export function taskService(coordinator: Coordinator): Handlers<typeof TaskService> {
  const { store, bus } = coordinator.services;

  /** The run that a worker speaks of, unless it is over. */
  async function live(ref: RunRef | undefined): Promise<JobRun | undefined> {
    const { jobId, run: number } = present(ref, 'run');
    const { run } = await coordinator
      .find(jobId, number)
      .catch((error) => (hasCode(error, 'not-found') ? { run: undefined } : Promise.reject(error)));
    return run?.key.run === number && !run.isEnding ? run : undefined;
  }

  return {
    async heartbeat(request) {
      const heartbeat = present(request.pulse, 'pulse');
      const run = await live(request.run);
      if (!run || run.runState.isDone(heartbeat.taskId)) return { shouldStop: true };
      run.noteHeartbeat(heartbeat);
      return {
        wantsBackup: run.runState.isStraggling(heartbeat),
        pauseMs: run.runState.heartbeatPauseMs(heartbeat.stage),
      };
    },

    async reportAttempt(request) {
      const change = present(request.change, 'change');
      const run = await live(request.run);
      if (!run || run.runState.isDone(change.taskId)) return { shouldStop: true };
      run.noteAttempt(change);
      return { spoiltAttempts: run.runState.spoiltAttempts(change.taskId) };
    },

    async finishTask(request) {
      const [key, finished] = [present(request.run, 'run'), present(request.finished, 'finished')];
      const run = await live(key);
      await run?.finishTask(finished);
      if (run) return {};
      // The tasks that this one found may have been queued after the run's queues were discarded.
      if (finished.result?.spawned.length) await bus.tasks.discard(key);
      const { ended } = await store.latestRun(key.jobId);
      return { isCleared: ended ? ended.state === JobState.SUCCEEDED : !(await store.readJob(key.jobId)) };
    },

    async failTask({ run: ref, taskId, error, killedWorkers }) {
      const run = await live(ref);
      if (!run || run.runState.isDone(taskId)) return {};
      const reading = killedWorkers && run.runState.lastReading(taskId);
      await run.failTask(taskId, reading ? `${error}; the last was reading ${reading}` : error);
      return {};
    },

    async claimOutput(request) {
      // Memory is not enough here: this coordinator may not have heard that the run is over.
      await coordinator.refresh(present(request.run, 'run').jobId);
      const run = await live(request.run);
      return { isGranted: run !== undefined && (await store.decide(run.key, 'publish')) === 'publish' };
    },

    async reserveRequests({ run, durationMs }) {
      return { waitMs: await bus.logs.reserve(present(run, 'run'), durationMs) };
    },
  };
}
