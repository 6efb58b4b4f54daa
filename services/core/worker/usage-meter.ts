import { cpus, hostname } from 'node:os';

import { RequestKind, requestsMade } from '../../lib/store/request-count.ts';
import { childCpuMicroseconds } from '../../lib/util/child-cpu.ts';

export interface Share {
  coreSeconds: number;
  s3Reads: number;
  s3Writes: number;
}

const running = new Set<Share>();
let last = totals();

function totals(): Share {
  const { user, system } = process.cpuUsage();
  return {
    coreSeconds: (user + system + childCpuMicroseconds()) / 1e6,
    s3Reads: requestsMade(RequestKind.Read),
    s3Writes: requestsMade(RequestKind.Write),
  };
}

function shareOut(): void {
  const now = totals();
  for (const share of running) {
    for (const name of Object.keys(now) as (keyof Share)[]) share[name] += (now[name] - last[name]) / running.size;
  }
  last = now;
}

/** Starts a task's share of what the process uses. The function that it returns ends that, and may be called again. */
export function meterTask(): () => Share {
  const share = { coreSeconds: 0, s3Reads: 0, s3Writes: 0 };
  shareOut();
  running.add(share);
  return () => {
    shareOut();
    running.delete(share);
    return share;
  };
}

let place: { machine: string; machineCores: number } | undefined;

export function thisMachine() {
  place ??= { machine: hostname(), machineCores: cpus().length };
  return place;
}
