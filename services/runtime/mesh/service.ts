import { networkInterfaces, tmpdir } from 'node:os';
import type { DescService } from '@bufbuild/protobuf';
import { loadAnalyses } from '../../analyses/plugins.ts';
import type { Analysis } from '../../core/analysis/analysis.ts';
import { JobContexts } from '../../core/work-store/job-context.ts';
import { type ProtocolStep, Worker } from '../../core/worker/worker.ts';
import { MillError } from '../../lib/errors.ts';
import { ResultService, TaskService } from '../../lib/messages.ts';
import { connectNats, type NatsBus } from '../../lib/queue/nats/connect.ts';
import { type Role, STAGE_NAMES, type StageName, WORKER_ROLES } from '../../lib/queue/routing.ts';
import type { Client } from '../../lib/rpc/api.ts';
import { connect } from '../../lib/rpc/client.ts';
import { joinHostPort, type Served, served, startServer } from '../../lib/rpc/server.ts';
import type { Security } from '../../lib/rpc/wire.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { startTracing, type Tracer } from '../../lib/telemetry/tracer.ts';
import { claimScratch, createHandler, type Machine, machineOf, removeFolder, workerIdOn } from '../machine.ts';
import { natsSettingsOf, serverSecurityOf } from '../security.ts';
import { DEFAULT_PORT, type ServeSettings } from '../settings.ts';

/** A worker waits two minutes for a coordinator, and then puts its task back in the queue. */
const CALL_RETRIES = { attempts: 300, firstDelayMs: 50, maxDelayMs: 1000, maxElapsedMs: 120_000 };
const CALL_DEADLINE_MS = 8000;

export interface Parts {
  settings: ServeSettings;
  security: Security;
  /** Where others reach this service. */
  ownHost: string;
  machine: Machine;
  analyses: readonly Analysis[];
  jobs: JobContexts;
  bus: NatsBus;
  tracer: Tracer;
  log: Log;
  clientOf<Service extends DescService>(service: Service, role: Role): Client<Service>;
}

export interface Running {
  /** The address of its job page. */
  page?: string;
  services: Served[];
  stop(): Promise<void>;
}

/** Wires one role to NATS, gRPC and tracing. */
export async function startService(
  role: Role,
  settings: ServeSettings,
  log: Log,
): Promise<{ address: string; page?: string; lost: Promise<MillError>; stop(): Promise<void> }> {
  const security = serverSecurityOf(settings);
  if (role === 'coordinator' && !settings.workDir)
    throw new MillError('usage', '--work-dir: a coordinator needs a work store');
  const analyses = await loadAnalyses(settings.plugins);
  const tracer = await startTracing(`bucketmill-${role}`);
  const bus = await connectNats(
    { ...natsSettingsOf(settings), mesh: settings.mesh, leaseMs: settings.leaseSeconds * 1000 },
    log,
  );
  const machine = machineOf(settings, settings.memory);
  const clientOf: Parts['clientOf'] = (service, of) => {
    const findAddress = (): Promise<string> => bus.find(of);
    return connect(service, { findAddress, security, tracer, retries: CALL_RETRIES, deadlineMs: CALL_DEADLINE_MS })
      .client;
  };
  const ownHost = settings.advertiseHost ?? reachableHost(settings.host);
  const parts = {
    security,
    ownHost,
    settings,
    machine,
    analyses,
    jobs: new JobContexts(analyses, machine.storage),
    bus,
    tracer,
    log,
    clientOf,
  };
  const stage = STAGE_NAMES.find((name) => WORKER_ROLES[name] === role);
  const running = await (stage
    ? startWorker(stage, parts)
    : (await import('./coordinating.ts')).startCoordinating(parts));

  const port = settings.port ?? (stage ? 0 : DEFAULT_PORT);
  const server = await startServer({ host: settings.host, port, security, services: running.services, tracer, log });
  const address = joinHostPort(ownHost, server.port);
  bus.watchConnection(server.setServing);
  await bus.advertise(role, address);
  return {
    address,
    page: running.page,
    lost: bus.lost,
    async stop() {
      await running.stop();
      await Promise.all([bus.close(), server.stop()]);
      await tracer.shutdown();
    },
  };
}

function reachableHost(host: string): string {
  if (host !== '0.0.0.0' && host !== '::') return host;
  const addresses = Object.values(networkInterfaces()).flat();
  return addresses.find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? '127.0.0.1';
}

async function startWorker(
  stage: StageName,
  { settings, machine, jobs, bus, tracer, log, clientOf }: Parts,
): Promise<Running> {
  const handler = await createHandler(stage, machine);
  handler.warmUp?.(machine.cores);
  const scratch = await claimScratch(tmpdir());
  const worker = new Worker({
    id: workerIdOn(settings.machineName),
    handler,
    tasks: bus.tasks,
    coordinator: clientOf(TaskService, 'coordinator'),
    jobs,
    scratch,
    memoryBytes: machine.memoryBytes,
    cores: machine.cores,
    maxAttempts: settings.maxAttempts,
    tracer,
    log,
    onStep: injectFault,
  });
  const services =
    stage === 'publish' ? [served(ResultService, (await import('../../publisher/main.ts')).resultService(jobs))] : [];
  return { services, stop: () => worker.stop().finally(() => removeFolder(scratch)) };
}

let fault = process.env.BUCKETMILL_FAULT;

/** For fault tests: BUCKETMILL_FAULT=committed:SIGKILL sends the process that signal the first time it reaches that step. */
function injectFault(step: ProtocolStep): void {
  if (!fault?.startsWith(`${step}:`)) return;
  const signal = fault.slice(step.length + 1);
  fault = undefined;
  process.kill(process.pid, signal);
}
