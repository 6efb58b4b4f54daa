import { create } from '@bufbuild/protobuf';
import { hasCode } from '../lib/errors.ts';
import { type Selector, SelectorSchema } from '../lib/messages.ts';
import { statOrNothing } from '../lib/store/file-listing.ts';
import { type Located, listAll, type ObjectInfo, type Store } from '../lib/store/store.ts';
import { compareBytes } from '../lib/util/byte-order.ts';
import { Cache } from '../lib/util/cache.ts';
import { Glob, hasWildcard } from './glob.ts';

const globs = new Cache<string, Glob>(256);

export function globOf({ glob }: Selector): Glob | undefined {
  return glob ? globs.get(glob, () => new Glob(glob)) : undefined;
}

export function selects(selector: Selector, url: string): boolean {
  const base = selector.root + selector.base;
  if (selector.isExact) return url === base;
  return url.startsWith(base) && (globOf(selector)?.matches(url.slice(base.length)) ?? true);
}

/** The prefixes to list, disjoint and in byte order. */
export function prefixesOf(selector: Selector): string[] {
  return (globOf(selector)?.prefixes() ?? ['']).map((prefix) => selector.base + prefix).sort(compareBytes);
}

export type Resolved = { object: ObjectInfo; selector?: undefined } | { object?: undefined; selector?: Selector };

/**
 * Reads an address as the first of these that fits: one object, a folder, a glob, and on S3 the
 * start of some keys. So a name that really has brackets in it needs no escaping.
 */
export async function resolveAddress({ store, key }: Located): Promise<Resolved> {
  const { root } = store;
  if (root.startsWith('http')) return { object: await store.head(key) } as Resolved;
  const select = (base: string, glob = ''): Resolved => ({ selector: create(SelectorSchema, { root, base, glob }) });
  const isFolder = key === '' || key.endsWith('/');
  const isWild = hasWildcard(key);
  if (isFolder && !isWild) return select(key);

  const folder = isFolder ? key : `${key}/`;
  if (root === '' || !key.includes('*')) {
    // Without the right to list, a missing key is denied; without the right to read, the listing tells more.
    const [head, listing] = await Promise.allSettled([
      isFolder ? undefined : store.head(key),
      hasFolder(store, folder),
    ]);
    if (head.status === 'fulfilled' && head.value) return { object: head.value };
    if (listing.status === 'rejected') throw listing.reason;
    if (listing.value) return select(folder);
    if (head.status === 'rejected' && !hasCode(head.reason, 'unreadable')) throw head.reason;
  }
  if (!isWild) return root === '' ? {} : select(key);
  const base = await literalFolders(key, root === '');
  return select(base, key.slice(base.length));
}

async function hasFolder(store: Store, prefix: string): Promise<boolean> {
  if (store.root === '') return (await statOrNothing(prefix))?.isDirectory() ?? false;
  for await (const _ of listAll(store, { prefix, limit: 1 })) return true;
  return false;
}

/** The leading folders that hold no wildcard, or that exist on the local disk under that very name. */
async function literalFolders(key: string, isLocal: boolean): Promise<string> {
  let base = '';
  for (const name of key.split('/').slice(0, -1)) {
    if (hasWildcard(name) && !(isLocal && (await statOrNothing(`${base}${name}/`)))) break;
    base += `${name}/`;
  }
  return base;
}
