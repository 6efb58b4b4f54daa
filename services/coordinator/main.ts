import type { JobContexts } from '../core/work-store/job-context.ts';
import type { JobService, TaskService } from '../lib/messages.ts';
import type { Handlers } from '../lib/rpc/api.ts';
import { Coordinator, type SharedServices } from './coordinator.ts';
import { Housekeeper, type Retention } from './housekeeper.ts';
import { type JobServiceParts, jobService } from './job-service.ts';
import type { Backlog, Demand } from './scaling/backlog.ts';
import { Sweeper, type SweepSettings } from './sweeper.ts';
import { taskService } from './task-service.ts';

export interface CoordinatorSettings
  extends SharedServices,
    Omit<JobServiceParts, 'coordinator' | 'housekeeper'>,
    Pick<SweepSettings, 'adoptsJobs'>,
    Retention {
  jobs: JobContexts;
}

export interface RunningCoordinator {
  jobService: Handlers<typeof JobService>;
  taskService: Handlers<typeof TaskService>;
  backlog(): Backlog;
  demand(): Demand;
  stop(): Promise<void>;
}

export async function startCoordinator(settings: CoordinatorSettings): Promise<RunningCoordinator> {
  const { jobs, bus, store, tracer, log, observer, whyNoWorker } = settings;
  await store.assertWriteOnce();
  await store.upgrade();
  const coordinator = new Coordinator(jobs, { bus, store, tracer, log, observer, whyNoWorker });
  const housekeeper = new Housekeeper(store, settings);
  const sweeper = new Sweeper(coordinator, { ...settings, housekeeper });
  return {
    jobService: jobService({ ...settings, coordinator, housekeeper }),
    taskService: taskService(coordinator),
    backlog: () => coordinator.backlog(),
    demand: () => coordinator.demand(),
    async stop() {
      sweeper.stop();
      await coordinator.close();
    },
  };
}
