import { realpath } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { MillError } from '../errors.ts';
import { type Address, parseAddress } from './address.ts';

/** What the jobs of a shared mesh may touch. With no policy, a job has its user's rights. */
export interface Policy {
  read: string[];
  write: string[];
  endpoints: string[];
  profiles: string[];
}

/** Refuses an address that is not under one of the allowed prefixes, following `..` and symbolic links. */
export async function assertAllowed(policy: Policy, access: 'read' | 'write', url: string): Promise<void> {
  const address = parseAddress(url);
  if (!hasDotSegment(address)) {
    const real = await realAddress(address);
    for (const prefix of policy[access]) {
      const allowed = await realAddress(parseAddress(prefix));
      if (real === allowed || real.startsWith(allowed.endsWith('/') ? allowed : `${allowed}/`)) return;
    }
  }
  throw new MillError('denied', `${url} is outside what this mesh may ${access}; its operator sets --allow-${access}`);
}

/** S3 takes `..` literally, but proxies and some compatible stores do not; web servers may decode it first. */
function hasDotSegment({ kind, key }: Address): boolean {
  if (kind === 'file') return false;
  const path = kind === 'http' ? key.replace(/\?.*/s, '') : key;
  return /(^|\/|\\|%2f|%5c)(\.|%2e){2}($|[/\\;]|%2f|%5c)/i.test(path);
}

async function realAddress({ kind, root, key }: Address): Promise<string> {
  return kind === 'file' ? realPathSoFar(key) : root + key;
}

/** Resolves the links in as much of the path as exists. */
async function realPathSoFar(path: string): Promise<string> {
  return realpath(path).catch(async () => join(await realPathSoFar(dirname(path)), basename(path)));
}
