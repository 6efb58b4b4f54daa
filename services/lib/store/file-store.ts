import { randomBytes } from 'node:crypto';
import { copyFile, link, mkdir, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { MillError, messageOf, systemCode } from '../errors.ts';
import { observed } from '../util/async.ts';
import { MiB } from '../util/units.ts';
import { fileVersion, listFiles, statOrNothing } from './file-listing.ts';
import { pathOf } from './stand-ins.ts';
import type { ListPage, ListRequest, ObjectInfo, ReadRequest, Store, Upload, UploadRequest } from './store.ts';
import { objectChanged, objectMissing, outputExists } from './store-errors.ts';

const SYNC_BYTES = 64 * MiB;
const TEMPORARY_SUFFIX = '.bucketmill-part';

/** The local disk. Keys are absolute paths. */
export class FileStore implements Store {
  readonly root = '';

  async head(key: string): Promise<ObjectInfo | undefined> {
    const stats = await statOrNothing(pathOf(key));
    return stats?.isFile() ? { key, size: Number(stats.size), etag: fileVersion(stats) } : undefined;
  }

  async list(request: ListRequest): Promise<ListPage> {
    const page = await listFiles(request);
    return { ...page, objects: page.objects.filter(({ key }) => !key.endsWith(TEMPORARY_SUFFIX)) };
  }

  async *read(key: string, { start = 0, end, etag, into }: ReadRequest = {}): AsyncGenerator<Uint8Array> {
    const file = await open(pathOf(key)).catch((error) => Promise.reject(openFailure(key, error)));
    try {
      const stats = await file.stat({ bigint: true });
      if (etag && etag !== fileVersion(stats)) throw objectChanged(key);
      const stop = Math.min(end ?? Number.POSITIVE_INFINITY, Number(stats.size));
      for (let at = start; at < stop; ) {
        const chunk = into?.subarray(at - start, stop - start) ?? Buffer.allocUnsafe(Math.min(MiB, stop - at));
        const { bytesRead } = await file.read(chunk, 0, chunk.length, at);
        if (bytesRead === 0) throw objectChanged(key);
        at += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  }

  async create(key: string, bytes: Uint8Array): Promise<boolean> {
    const temporary = temporaryBeside(key);
    try {
      await inFolder(key, () => writeFile(temporary, bytes));
      return await linkIfAbsent(temporary, key);
    } finally {
      await rm(temporary, { force: true });
    }
  }

  async moveIn(key: string, path: string): Promise<void> {
    try {
      await inFolder(key, () => rename(path, key));
    } catch (error) {
      if (systemCode(error) !== 'EXDEV') throw error;
      // A reader may be watching for the name.
      const temporary = temporaryBeside(key);
      await inFolder(key, () => copyFile(path, temporary));
      await rename(temporary, key);
      await rm(path);
    }
  }

  async remove(keys: string[]): Promise<void> {
    for (const key of keys) await rm(key, { force: true });
  }

  async removeFolder(prefix: string): Promise<void> {
    await rm(prefix, { recursive: true, force: true, maxRetries: 3 });
  }

  async upload(key: string, request: UploadRequest): Promise<Upload> {
    const temporary = temporaryBeside(key, request.owner);
    const file = await inFolder(key, () => open(temporary, 'wx')).catch((error) => {
      throw new MillError('failed', `cannot write ${key}: ${messageOf(error)}`, { cause: error });
    });
    let unsyncedBytes = 0;
    let syncing = Promise.resolve();
    const abort = async (): Promise<void> => {
      await file.close();
      await rm(temporary, { force: true });
    };
    return {
      async write(bytes) {
        for (let at = 0; at < bytes.length; ) at += (await file.write(bytes, at)).bytesWritten;
        unsyncedBytes += bytes.length;
        if (unsyncedBytes < SYNC_BYTES) return;
        // The disk works while more is written, which leaves little to wait for at the end.
        unsyncedBytes = 0;
        syncing = observed(syncing.then(() => file.datasync()));
      },
      copy: async () => false,
      finish: () => syncing.then(() => file.datasync()),
      receipt: async () => fileVersion(await file.stat({ bigint: true })),
      commit: () => this.#putInPlace(temporary, key, request).finally(abort),
      abort,
    };
  }

  async holds(key: string, receipt: string): Promise<boolean> {
    return (await this.head(key))?.etag === receipt;
  }

  async abortUploads(key: string, { owner }: { owner: string }): Promise<void> {
    const folder = key.endsWith('/') ? key : dirname(key);
    const names = (await statOrNothing(folder)) ? await readdir(folder) : [];
    await this.remove(
      names
        .filter((name) => name.startsWith(`.${owner}-`) && name.endsWith(TEMPORARY_SUFFIX))
        .map((name) => join(folder, name)),
    );
  }

  async #putInPlace(temporary: string, key: string, { overwrite }: UploadRequest): Promise<void> {
    if (overwrite) return rename(temporary, key);
    // Results are deterministic, so equal bytes stand for "an earlier attempt of this job wrote it".
    if (!(await linkIfAbsent(temporary, key)) && !(await this.#haveSameBytes(temporary, key))) throw outputExists(key);
  }

  async #haveSameBytes(a: string, b: string): Promise<boolean> {
    if ((await this.head(a))?.size !== (await this.head(b))?.size) return false;
    const theirs = this.read(b);
    try {
      for await (const chunk of this.read(a))
        if (Buffer.compare(chunk, (await theirs.next()).value) !== 0) return false;
      return true;
    } finally {
      await theirs.return(undefined);
    }
  }
}

export function openFailure(path: string, error: unknown): MillError {
  if (['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '')) return objectMissing(path);
  return new MillError('unreadable', `cannot read ${path}: ${messageOf(error)}`, { cause: error });
}

function temporaryBeside(path: string, owner = 'write'): string {
  return join(dirname(path), `.${owner}-${randomBytes(8).toString('hex')}${TEMPORARY_SUFFIX}`);
}

/** Runs `write`, making the folder of `path` when it turns out to be missing. */
async function inFolder<T>(path: string, write: () => Promise<T>): Promise<T> {
  try {
    return await write();
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
    await mkdir(dirname(path), { recursive: true });
    return write();
  }
}

async function linkIfAbsent(from: string, to: string): Promise<boolean> {
  try {
    await link(from, to);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(systemCode(error) ?? '')) throw error;
    // FAT and some network disks have no hard links; looking first is the best they allow.
    if (await statOrNothing(to)) return false;
    await rename(from, to);
    return true;
  }
}
