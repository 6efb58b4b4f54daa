// CPU time that child processes have spent for this one. Node's own figure leaves it out.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const KEY = 'bucketmill.childCpu';

if (!getEnvironmentData(KEY)) setEnvironmentData(KEY, new SharedArrayBuffer(8));
/** For the whole process: a thread inherits the memory. */
const total = new BigUint64Array(getEnvironmentData(KEY) as SharedArrayBuffer);

export function countChildCpu(microseconds: number): void {
  Atomics.add(total, 0, BigInt(microseconds));
}

export function childCpuMicroseconds(): number {
  return Number(Atomics.load(total, 0));
}
