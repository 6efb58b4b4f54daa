import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createAggregator } from '../aggregator/main.ts';
import { loadAnalyses } from '../analyses/plugins.ts';
import { startCoordinator } from '../coordinator/main.ts';
import { onlyCounts } from '../core/analysis/rounds.ts';
import { runsAlone } from '../core/job/tasks.ts';
import { JobContexts } from '../core/work-store/job-context.ts';
import type { StageHandler } from '../core/worker/handler.ts';
import type { ThreadPool } from '../core/worker/threads/thread-pool.ts';
import { Worker } from '../core/worker/worker.ts';
import { prepareDatabase } from '../lib/duckdb/database.ts';
import { JobService, ResultService, TaskService } from '../lib/messages.ts';
import { createMemoryBus } from '../lib/queue/memory-bus.ts';
import { localClient } from '../lib/rpc/api.ts';
import { createLog } from '../lib/telemetry/log.ts';
import type { Tracer } from '../lib/telemetry/tracer.ts';
import { createLister } from '../lister/main.ts';
import { createParser } from '../parser/main.ts';
import { createPublisher, resultService } from '../publisher/main.ts';
import { claimScratch, type Machine, removeFolder, workerIdOn } from './machine.ts';
import type { Session } from './session.ts';
import { type RunSettings, retentionOf } from './settings.ts';

/** The five services in this process, joined by an in-memory bus and direct calls. */
export async function startEmbedded(parts: {
  settings: RunSettings;
  machine: Machine;
  threads: ThreadPool;
  tracer: Tracer;
}): Promise<Session> {
  const { settings, machine, threads, tracer } = parts;
  const { workDir, maxAttempts } = settings;
  const analyses = await loadAnalyses(machine.storage.plugins);
  // Beside a local work store, so that finished files move into it by renaming.
  const scratch = await claimScratch(workDir?.startsWith('/') ? join(workDir, 'work') : tmpdir());
  const log = await createLog('bucketmill', settings.logLevel);
  const jobs = new JobContexts(analyses, machine.storage);
  const store = await jobs.workStore(workDir ?? join(scratch, 'store'));
  const bus = createMemoryBus();
  const publisher = localClient(ResultService, resultService(jobs));
  const coordinator = await startCoordinator({
    jobs,
    store,
    bus,
    tracer,
    log,
    publisher,
    analyses,
    ...retentionOf(settings),
    adoptsJobs: false,
  });

  /** The stages share the threads. A task that has the job to itself gets their memory. */
  const freeingThreads = (handler: StageHandler): StageHandler => ({
    ...handler,
    async run(attempt) {
      const isAlone = runsAlone(attempt.task.work);
      return (await Promise.all([handler.run(attempt), isAlone && threads.isIdle && threads.close()]))[0];
    },
  });
  const parser = createParser(threads);
  /** DuckDB loads once the parsing threads have work, because loading blocks this one. */
  const parsing: StageHandler = {
    ...parser,
    run(attempt) {
      const { outputs } = attempt.job;
      if (outputs.some(({ plan }) => plan.reduce && !onlyCounts(plan))) setTimeout(prepareDatabase, 5);
      return parser.run(attempt);
    },
  };
  const shared = {
    id: workerIdOn(),
    tasks: bus.tasks,
    jobs,
    scratch,
    memoryBytes: machine.memoryBytes,
    cores: machine.cores,
    maxAttempts,
    tracer,
    log,
  };
  const later = [createAggregator, createPublisher].map((create) =>
    freeingThreads(create(threads, machine.memoryBytes)),
  );
  const handlers = [createLister(), parsing, ...later];
  const workers = handlers.map(
    (handler) => new Worker({ ...shared, handler, coordinator: localClient(TaskService, coordinator.taskService) }),
  );
  return {
    client: localClient(JobService, coordinator.jobService),
    async close() {
      await Promise.all(workers.map((worker) => worker.stop()));
      await coordinator.stop();
      await removeFolder(scratch);
    },
  };
}
