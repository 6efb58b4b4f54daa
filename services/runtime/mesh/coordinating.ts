import { eventFor } from '../../coordinator/events.ts';
import type { Observer } from '../../coordinator/job-run.ts';
import { type RunningCoordinator, startCoordinator } from '../../coordinator/main.ts';
import { startMetrics } from '../../coordinator/metrics.ts';
import { type PageSettings, startPage } from '../../coordinator/page/server.ts';
import { hasCode, MillError, messageOf, systemCode } from '../../lib/errors.ts';
import { JobService, ResultService, TaskService } from '../../lib/messages.ts';
import { type Client, localClient } from '../../lib/rpc/api.ts';
import { joinHostPort, served } from '../../lib/rpc/server.ts';
import { resultService } from '../../publisher/main.ts';
import { policyOf } from '../security.ts';
import { DEFAULT_PAGE_PORT, retentionOf, type ServeSettings } from '../settings.ts';
import { FleetLink } from './fleet-link.ts';
import type { Parts, Running } from './service.ts';

/** A coordinator, with its page, its metrics and its events. */
export async function startCoordinating(parts: Parts): Promise<Running> {
  const { settings, security, analyses, jobs, bus, tracer, log } = parts;
  const store = await jobs.workStore(settings.workDir as string);
  await bus.claimMesh(store.url);
  if (settings.natsReplicas) await bus.setReplicas(Number(settings.natsReplicas));
  let coordinator: RunningCoordinator | undefined;
  const metrics = await startMetrics(() => coordinator?.backlog());
  const fleet = await FleetLink.open(settings, log);
  const observer: Observer = {
    taskFinished(finished) {
      metrics.taskFinished(finished);
      fleet.scaler?.noteBusy(finished.result?.worker ?? '');
    },
    jobChanged(job) {
      if (job.isTrial) return;
      metrics.jobChanged(job);
      bus.publishEvent(eventFor(job));
    },
  };
  coordinator = await startCoordinator({
    jobs,
    bus,
    tracer,
    log,
    store,
    analyses,
    observer,
    whyNoWorker: (stage) => fleet.whyNoWorker(stage),
    publisher: resultReader(parts),
    policy: policyOf(settings),
    ...retentionOf(settings),
    adoptsJobs: true,
  });
  const { jobService, taskService, stop } = coordinator;

  const page = await listen(settings, {
    host: settings.host,
    security,
    jobs: localClient(JobService, jobService),
    scrape: metrics.scrape,
    traceUrl: settings.traceUrl,
    stored: (jobId) => jobs.stored({ workStore: store.url, jobId }),
  });
  await fleet.start(coordinator);
  return {
    services: [served(JobService, jobService), served(TaskService, taskService)],
    page: `${security.tls ? 'https' : 'http'}://${joinHostPort(parts.ownHost, page.port)}/`,
    async stop() {
      fleet.stop();
      page.stop();
      await Promise.all([stop(), metrics.stop()]);
    },
  };
}

/** A second coordinator on one machine must still start, so the default port gives way to any free one. */
async function listen({ pagePort, port }: ServeSettings, page: Omit<PageSettings, 'port'>) {
  try {
    return await startPage({ ...page, port: pagePort ?? (port === 0 ? 0 : DEFAULT_PAGE_PORT) });
  } catch (error) {
    if (pagePort === undefined && systemCode(error) === 'EADDRINUSE') return startPage({ ...page, port: 0 });
    throw new MillError(
      'failed',
      `cannot serve the page on ${page.host}; check --host and --page-port (${messageOf(error)})`,
    );
  }
}

/** A publisher sends a result if one is running. On a fleet that has shrunk to nothing, the coordinator reads it itself. */
function resultReader({ jobs, bus, clientOf }: Parts): Client<typeof ResultService> {
  const [remote, local] = [clientOf(ResultService, 'publisher'), localClient(ResultService, resultService(jobs))];
  return {
    async *streamResult(request, call) {
      const hasPublisher = await bus
        .find('publisher')
        .then(Boolean, (error) => (hasCode(error, 'unavailable') ? false : Promise.reject(error)));
      yield* (hasPublisher ? remote : local).streamResult(request, call);
    },
  };
}
