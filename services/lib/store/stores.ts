import { MillError } from '../errors.ts';
import { Cache } from '../util/cache.ts';
import { parseAddress } from './address.ts';
import { FileStore } from './file-store.ts';
import { assertAllowed, type Policy } from './policy.ts';
import type { S3Connection } from './s3-client.ts';
import type { Located, Traffic } from './store.ts';

/** How to reach S3. What is left out comes from the standard `AWS_*` variables. */
export interface S3Settings {
  endpoint?: string;
  region?: string;
  profile?: string;
  isUnsigned?: boolean;
  isRequesterPays?: boolean;
}

export interface OpenRequest extends Traffic {
  s3: S3Settings;
  /** The requests that this process may have open at one web server. */
  maxConnections?: number;
  /** When given, the address, the S3 settings and any redirect must be within the policy. */
  guard?: { policy: Policy; access: 'read' | 'write' };
}

/** Common Crawl's own downloader makes this many requests at once, and warns that more bring 403s. */
export const DEFAULT_MAX_CONNECTIONS = 10;

const files = new FileStore();
const connections = new Cache<string, Promise<S3Connection>>(64);

/** Finds the store that holds an address. Network code is loaded only when an address needs it. */
export async function locate(url: string, request: OpenRequest): Promise<Located> {
  const { kind, root, key } = parseAddress(url);
  const { guard, s3 } = request;
  const check = async (target: string): Promise<void> => guard && assertAllowed(guard.policy, guard.access, target);
  await check(url);
  if (kind === 'file') return { store: files, key };
  if (kind === 'http') {
    const { HttpStore } = await import('./http-store.ts');
    const maxConnections = request.maxConnections ?? DEFAULT_MAX_CONNECTIONS;
    return { store: new HttpStore(root, { traffic: request, maxConnections, checkRedirect: check }), key };
  }
  if (guard) assertSettingsAllowed(guard.policy, s3);
  const [{ S3Connection }, { S3Store }] = await Promise.all([import('./s3-client.ts'), import('./s3-store.ts')]);
  const connection = await connections.get(JSON.stringify(s3), () => S3Connection.open(s3));
  return { store: new S3Store(root, connection, request), key };
}

export function assertSettingsAllowed(policy: Policy, { endpoint, profile }: S3Settings): void {
  if (endpoint !== undefined && !policy.endpoints.some((allowed) => new URL(allowed).href === new URL(endpoint).href)) {
    throw new MillError('denied', `the endpoint ${endpoint} is not allowed here; the operator sets --allow-endpoint`);
  }
  if (profile !== undefined && !policy.profiles.includes(profile)) {
    throw new MillError('denied', `the profile ${profile} is not allowed here; the operator sets --allow-profile`);
  }
}
