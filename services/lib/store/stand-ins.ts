// A pipe can be read only once, so a file stands in for it, under the pipe's own name.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const SHARED_AS = 'bucketmill: stand-ins';

/** From a pipe's path to its file's. A thread gets a copy as it starts. */
export const standIns = (getEnvironmentData(SHARED_AS) as Map<string, string> | undefined) ?? new Map<string, string>();
setEnvironmentData(SHARED_AS, standIns);

export function pathOf(key: string): string {
  return standIns.get(key) ?? key;
}
