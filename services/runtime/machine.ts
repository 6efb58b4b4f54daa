import { mkdir, mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { availableParallelism, hostname, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import type { StorageSettings } from '../core/work-store/job-context.ts';
import type { StageHandler } from '../core/worker/handler.ts';
import { systemCode } from '../lib/errors.ts';
import type { StageName } from '../lib/queue/routing.ts';
import { MEMORY_PER_CORE_BYTES, type WorkSettings } from './settings.ts';

export const workerIdOn = (machineName = hostname()): string => `${machineName}-${process.pid}`;

export interface Machine {
  cores: number;
  memoryBytes: number;
  storage: StorageSettings;
}

export function machineOf(settings: WorkSettings, memory: number | undefined): Machine {
  const cores = settings.workers ?? availableParallelism();
  const present = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const workS3 = { endpoint: settings.workEndpoint, region: settings.workRegion, profile: settings.workProfile };
  return {
    cores,
    memoryBytes: memory ?? Math.min(cores * MEMORY_PER_CORE_BYTES, present * 0.8),
    storage: { workS3, plugins: settings.plugins?.map((path) => resolve(path)) },
  };
}

/** Loads only the service that is asked for. */
export async function createHandler(stage: StageName, machine: Machine): Promise<StageHandler> {
  if (stage === 'list') return (await import('../lister/main.ts')).createLister();
  const threads = new (await import('../core/worker/threads/thread-pool.ts')).ThreadPool(machine);
  if (stage === 'parse') return (await import('../parser/main.ts')).createParser(threads);
  if (stage === 'aggregate')
    return (await import('../aggregator/main.ts')).createAggregator(threads, machine.memoryBytes);
  return (await import('../publisher/main.ts')).createPublisher(threads, machine.memoryBytes);
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) !== 'ESRCH';
  }
}

/** Makes a private folder in `parent`, and removes those that killed processes left. */
export async function claimScratch(parent: string): Promise<string> {
  const stem = `bucketmill-scratch-${hostname()}-`;
  await mkdir(parent, { recursive: true });
  for (const name of await readdir(parent)) {
    const pid = Number(name.startsWith(stem) && /^(\d+)(\.\w+)?$/.exec(name.slice(stem.length))?.[1]);
    // Another user's folder cannot be removed, and is theirs to clear.
    if (pid > 0) await removeIfLeft(join(parent, name), pid).catch(() => {});
  }
  return mkdtemp(join(parent, `${stem}${process.pid}.`));
}

/** A process in a container may have the id of one that was killed, and a program may run several jobs at once. */
async function removeIfLeft(folder: string, pid: number): Promise<void> {
  const isLeft = pid === process.pid ? (await stat(folder)).mtimeMs < performance.timeOrigin : !isRunning(pid);
  if (isLeft) await removeFolder(folder);
}

export function removeFolder(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}
