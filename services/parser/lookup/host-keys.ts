// An index is sorted by SURT keys, which start with the host's labels in reverse: `org,example,blog)/path`.
import { isIP } from 'node:net';
import type { Bound } from '../../lib/parquet/row-groups.ts';

const MAX_HOSTS = 200_000;
/** A bound may be cut short. */
const SURT_START = /^[^/.]*(\)|$)/;
const WWW = /^(www\d*\.)+/;

/** Gives a test of whether a row group with these bounds may hold one of the hosts, or a host below one. */
export function boundsMatcher(hosts: Iterable<string>): ((bounds: [Bound, Bound]) => boolean) | undefined {
  const starts: string[] = [];
  for (const host of hosts) {
    // Tools differ in how they write these.
    if (isIP(host) || !/^[a-z0-9._-]+$/.test(host) || starts.length === MAX_HOSTS) return undefined;
    starts.push(host.replace(WWW, '').split('.').reverse().join(','));
  }
  starts.sort();
  const known = new Set(starts);
  return ([min, max]) => {
    if (min === null || max === null || !SURT_START.test(min) || !SURT_START.test(max)) return true;
    for (let length = 1; length <= min.length; length++) if (known.has(min.slice(0, length))) return true;
    const next = starts.find((start) => start >= min);
    return next !== undefined && next <= max;
  };
}
