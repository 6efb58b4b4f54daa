import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

/** As S3 bills them: GET and HEAD are reads; PUT, POST and LIST are writes; deleting is free. */
export enum RequestKind {
  Read,
  Write,
  Free,
}

const KEY = 'bucketmill.requests';

if (!getEnvironmentData(KEY)) setEnvironmentData(KEY, new SharedArrayBuffer(3 * 8));
/** For the whole process: a thread inherits the memory. */
const counts = new BigUint64Array(getEnvironmentData(KEY) as SharedArrayBuffer);

export function countRequest(kind: RequestKind): void {
  Atomics.add(counts, kind, 1n);
}

export function requestsMade(kind: RequestKind): number {
  return Number(Atomics.load(counts, kind));
}
