import type { BigIntStats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { MillError, messageOf, systemCode } from '../errors.ts';
import { mapAhead } from '../util/async.ts';
import { compareBytes } from '../util/byte-order.ts';
import type { ListPage, ListRequest, ObjectInfo } from './store.ts';

/** Larger than S3's pages, because each page reads its folders anew. */
const PAGE_KEYS = 5000;

export function fileVersion(stats: BigIntStats): string {
  return `${stats.size}-${stats.mtimeNs}`;
}

/** Lists local files as S3 lists keys: flat, by prefix, in byte order. */
export async function listFiles(request: ListRequest): Promise<ListPage> {
  const { prefix, limit = PAGE_KEYS } = request;
  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  const objects: ObjectInfo[] = [];
  if (request.isShallow) return listFolder(folder, request);
  const paths = walk(folder, { ...request, after: request.token ?? request.after }, []);
  for await (const object of paths) {
    if (objects.length === limit) return { objects, nextToken: objects.at(-1)?.key };
    objects.push(object);
  }
  return { objects };
}

async function listFolder(
  folder: string,
  { prefix, after = '', token = after, limit = PAGE_KEYS }: ListRequest,
): Promise<ListPage> {
  const later = (await keysIn(folder, prefix)).filter(
    (key) => compareBytes(key, token) > 0 || (key.endsWith('/') && key !== token && token.startsWith(key)),
  );
  const keys = later.slice(0, limit);
  const objects: ObjectInfo[] = [];
  for await (const { key, stats } of statAll(keys.filter((key) => !key.endsWith('/'))))
    if (stats?.isFile()) objects.push({ key, size: Number(stats.size), etag: fileVersion(stats) });
  return {
    objects,
    folders: keys.filter((key) => key.endsWith('/')),
    nextToken: later.length > limit ? keys.at(-1) : undefined,
  };
}

const statAll = (keys: string[]) => mapAhead(keys, 64, async (key) => ({ key, stats: await statOrNothing(key) }));

async function* walk(folder: string, request: ListRequest, ancestors: string[]): AsyncGenerator<ObjectInfo> {
  const { after = '', wantsFolder } = request;
  const keys = (await keysIn(folder, request.prefix)).filter(
    (key) => compareBytes(key, after) > 0 || (key.endsWith('/') && after.startsWith(key)),
  );
  for await (const { key, stats } of statAll(keys)) {
    if (!key.endsWith('/')) {
      if (stats?.isFile()) yield { key, size: Number(stats.size), etag: fileVersion(stats) };
    } else if (stats && wantsFolder?.(key) !== false) {
      // A symbolic link may lead back to a folder above it.
      const above = [...ancestors, await identityOf(folder)];
      if (!above.includes(await identityOf(key))) yield* walk(key, request, above);
    }
  }
}

async function identityOf(folder: string): Promise<string> {
  const stats = await stat(folder, { bigint: true });
  return `${stats.dev}:${stats.ino}`;
}

/** A folder's entries under the prefix, sorted, with a slash after each folder. */
async function keysIn(folder: string, prefix: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error) => absentOrThrow(error, folder) ?? []);
  const keys: string[] = [];
  for (const entry of entries) {
    const path = folder + entry.name;
    if (!path.startsWith(prefix)) continue;
    const isFolder = entry.isSymbolicLink() ? (await statOrNothing(path))?.isDirectory() : entry.isDirectory();
    keys.push(isFolder ? `${path}/` : path);
  }
  return keys.sort(compareBytes);
}

export function statOrNothing(path: string): Promise<BigIntStats | undefined> {
  return stat(path, { bigint: true }).catch((error) => absentOrThrow(error, path));
}

function absentOrThrow(error: unknown, path: string): undefined {
  if (['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'].includes(systemCode(error) ?? '')) return undefined;
  throw new MillError('failed', `cannot list ${path}: ${messageOf(error)}`, { cause: error });
}
