import type { JobService } from '../lib/messages.ts';
import type { Client } from '../lib/rpc/api.ts';
import type { Tracer } from '../lib/telemetry/tracer.ts';
import { machineOf } from './machine.ts';
import { takeInPipes } from './piped-inputs.ts';
import { type ClientSettings, DEFAULT_PORT, type RunSettings } from './settings.ts';

/** The public API, of a mesh or of this process. */
export interface Session {
  client: Client<typeof JobService>;
  /** The coordinator is on another machine. */
  isRemote?: boolean;
  isEmbedded?: boolean;
  close(): Promise<void>;
}

export async function connectToMesh(
  settings: ClientSettings,
  { token, tracer }: { token?: string; tracer?: Tracer } = {},
): Promise<Session> {
  const [{ connect }, { JobService }, { securityOf }, { isLoopback }] = await Promise.all([
    import('../lib/rpc/client.ts'),
    import('../lib/messages.ts'),
    import('./security.ts'),
    import('../lib/util/loopback.ts'),
  ]);
  const address = settings.server ?? `127.0.0.1:${DEFAULT_PORT}`;
  const { client, close } = connect(JobService, {
    findAddress: async () => address,
    security: { ...securityOf(settings), ...(token && { token }) },
    retries: { attempts: 5, firstDelayMs: 200, maxDelayMs: 2000 },
    tracer,
    deadlineMs: 60_000,
    // These wait for a sample run, on a fleet that may have to boot first.
    slowMethods: ['Estimate', 'Preview'],
  });
  const isRemote = !isLoopback(address.replace(/^\[|]?(:\d+)?$/g, ''));
  return { client, isRemote, close: async () => close() };
}

interface Local {
  memory?: number;
  tracer: Tracer;
  /** The job's, normalized, so that pipes among them can be read. */
  inputs?: string[];
  /** Stops the reading of pipes. */
  signal?: AbortSignal;
}

/** A task thread starts first, and loads while this thread loads the other services. */
export async function runHere(settings: RunSettings, { memory, tracer, inputs = [], signal }: Local): Promise<Session> {
  const releasePipes = await takeInPipes(inputs, signal);
  const machine = machineOf(settings, memory);
  const threads = new (await import('../core/worker/threads/thread-pool.ts')).ThreadPool(machine);
  threads.warmUp(1);
  const { startEmbedded } = await import('./embedded.ts');
  const { client, close } = await startEmbedded({ settings, machine, threads, tracer }).catch(async (error) => {
    await Promise.all([threads.close(), releasePipes()]);
    throw error;
  });
  return { client, isEmbedded: true, close: () => close().finally(releasePipes) };
}
