import { type StdioOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { availableParallelism, homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { loadAnalyses } from '../../analyses/plugins.ts';
import { flagName } from '../../core/analysis/options.ts';
import { MillError, systemCode } from '../../lib/errors.ts';
import { PACKAGE_FILES } from '../../lib/package-files.ts';
import { ROLES, type Role } from '../../lib/queue/routing.ts';
import { createLog } from '../../lib/telemetry/log.ts';
import { sharedAbortController } from '../../lib/util/async.ts';
import { claimScratch, removeFolder } from '../machine.ts';
import { serverSecurityOf } from '../security.ts';
import type { Flags } from '../settings.ts';
import { DEFAULT_PORT, readSettings, SERVE_SETTINGS, UP_SETTINGS, variableName } from '../settings.ts';
import { natsLauncher } from './nats-server.ts';
import { stopSignal } from './stop-signal.ts';
import { type Launch, Supervised } from './supervised.ts';

const BIN = fileURLToPath(PACKAGE_FILES.bin);

export interface MeshAddresses {
  grpc: string;
  page: string;
  /** With no credentials. */
  nats: string;
  workDir: string;
}

export interface MeshDisplay {
  say(line: string): void;
  onReady(addresses: MeshAddresses): void;
  /** Set for a terminal. It takes the lines that services log, and they are kept from its Ctrl-C, to be stopped in order. */
  onLogLine?(line: string): void;
}

/** Settings go as variables, since a NATS address may hold a password. */
function launchService(
  role: Role,
  flags: Flags,
  { onLogLine }: MeshDisplay,
  onPage = (_url: string): void => {},
): Launch {
  const names = Object.keys(SERVE_SETTINGS).map(flagName);
  const variables = names.filter((name) => name in flags).map((name) => [variableName(name), flags[name]]);
  const env = { ...process.env, ...Object.fromEntries(variables) };
  const stdio: StdioOptions = ['ignore', 'inherit', onLogLine ? 'pipe' : 'inherit', 'ipc'];
  const child = spawn(process.execPath, [BIN, 'serve', role], { env, stdio, detached: Boolean(onLogLine) });
  if (child.stderr && onLogLine) createInterface({ input: child.stderr }).on('line', onLogLine);
  return {
    child,
    ready: new Promise((resolve) =>
      child.once('message', ({ address, page }: { address: string; page?: string }) => {
        if (page) onPage(page);
        resolve(address);
      }),
    ),
  };
}

/** Before anything is started, so that there is one message and not one from each service. */
async function refuseBusyPort(host: string, port: number): Promise<void> {
  const probe = createServer().listen(port, host);
  const error = await once(probe, 'listening').then(
    () => void probe.close(),
    (failure) => failure,
  );
  if (systemCode(error) === 'EADDRINUSE') {
    const ways = 'a mesh may be running there already (try `bucketmill jobs`), or pass another --port';
    throw new MillError('failed', `cannot listen on ${host}:${port}, which is in use; ${ways}`);
  }
}

/** Runs nats-server and all five services as child processes, until this process is asked to stop. */
export async function runLocalMesh(flags: Flags, display: MeshDisplay): Promise<void> {
  const settings = readSettings(UP_SETTINGS, flags);
  const { token } = serverSecurityOf(settings);
  await loadAnalyses(settings.plugins);
  const log = await createLog('bucketmill-up', settings.logLevel, display.onLogLine);
  const stopping = sharedAbortController();
  const stopped = stopSignal().then(() => stopping.abort());
  const port = settings.port ?? DEFAULT_PORT;
  await refuseBusyPort(settings.host, port);
  const stateHome = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
  const workDir = settings.workDir ?? join(stateHome, 'bucketmill', `up-${port}`);
  const scratch = await claimScratch(tmpdir());
  const started: Supervised[] = [];
  const supervise = (name: string, launch: () => Launch): Promise<string> => {
    const supervised = new Supervised(name, launch, { log, stopping: stopping.signal });
    started.push(supervised);
    return supervised.ready;
  };

  const onError = (line: string): void => display.say(`nats-server: ${line}`);
  const detached = Boolean(display.onLogLine);

  async function start(): Promise<void> {
    const nats =
      settings.nats?.join(',') ??
      (await supervise('nats-server', natsLauncher(scratch, { port: settings.natsPort, token, detached, onError })));
    const isEverywhere = settings.host === '0.0.0.0' || settings.host === '::';
    const coordinator: Flags = {
      ...flags,
      nats,
      'work-dir': workDir,
      port: String(port),
      ...(isEverywhere && { 'advertise-host': '127.0.0.1' }),
    };
    let page = '';
    // A coordinator that is started again keeps its page's address.
    const onPage = (url: string): void => {
      page = url;
      coordinator['page-port'] = /(\d+)\/$/.exec(url)?.[1] as string;
    };
    const ready = ROLES.flatMap((role) => {
      if (role === 'coordinator') return [supervise(role, () => launchService(role, coordinator, display, onPage))];
      const count = settings[`${role}s`];
      const workers = String(settings.workers ?? Math.ceil(availableParallelism() / count));
      const worker = { ...flags, nats, workers, host: '127.0.0.1', port: '0' };
      return Array.from({ length: count }, () => supervise(role, () => launchService(role, worker, display)));
    });
    const [address = ''] = await Promise.all(ready);
    coordinator.port = address.slice(address.lastIndexOf(':') + 1);
    display.onReady({ grpc: address, page, nats: nats.replace(/\/\/[^@/,]*@/g, '//'), workDir });
  }

  try {
    await Promise.race([start().then(() => stopped), stopped]);
  } finally {
    // The services go first: they need NATS to hand their tasks back.
    await Promise.all(started.splice(settings.nats ? 0 : 1).map((service) => service.stop()));
    await started[0]?.stop();
    await removeFolder(scratch);
  }
}
