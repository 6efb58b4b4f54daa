import type { JobService, TaskService } from '../lib/messages.ts';
import type { Handlers } from '../lib/rpc/api.ts';
import type { JobContexts } from '../lib/work/job-context.ts';
import type { Backlog } from './backlog.ts';
import { Coordinator } from './coordinator.ts';
import type { RunServices } from './job-run.ts';
import { type JobServiceParts, jobService } from './job-service.ts';
import { Sweeper, type SweepSettings } from './sweeper.ts';
import { taskService } from './task-service.ts';

export interface CoordinatorSettings
  extends Omit<RunServices, 'onOver'>,
    Omit<JobServiceParts, 'coordinator'>,
    SweepSettings {
  jobs: JobContexts;
}

export interface RunningCoordinator {
  jobService: Handlers<typeof JobService>;
  taskService: Handlers<typeof TaskService>;
  backlog(): Backlog;
  stop(): Promise<void>;
}

export async function startCoordinator(settings: CoordinatorSettings): Promise<RunningCoordinator> {
  const { jobs, bus, store, tracer, log } = settings;
  await store.assertWriteOnce();
  const coordinator = new Coordinator(jobs, { bus, store, tracer, log, observer: settings.observer });
  const sweeper = new Sweeper(coordinator, settings);
  return {
    jobService: jobService({ ...settings, coordinator }),
    taskService: taskService(coordinator),
    backlog: () => coordinator.backlog(),
    async stop() {
      sweeper.stop();
      await coordinator.close();
    },
  };
}
