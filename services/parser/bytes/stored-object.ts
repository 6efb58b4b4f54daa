import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { fileVersion } from '../../lib/store/file-listing.ts';
import { openFailure } from '../../lib/store/file-store.ts';
import { pathOf } from '../../lib/store/stand-ins.ts';
import { type Located, supportsRanges } from '../../lib/store/store.ts';
import { objectChanged } from '../../lib/store/store-errors.ts';
import { collect, observed } from '../../lib/util/async.ts';
import { readAhead } from './read-ahead.ts';
import { type ByteSource, chunkSource } from './source.ts';

/** One version of one input. */
export interface StoredObject {
  url: string;
  size: number;
  /** Set for a local file. */
  path?: string;
  /** Just these bytes, which may be put in `into`. */
  range(start: number, end: number, into?: Buffer): AsyncIterable<Uint8Array>;
  /** Reading may go on past `expectedEnd`, but little is fetched beyond it until it is asked for. */
  open(offset: number, expectedEnd: number): ByteSource;
}

export function storedObject(
  place: Located,
  version: { size: number; etag: string },
  aheadBytes: number,
): StoredObject {
  const { store, key } = place;
  const { size, etag } = version;
  const url = store.root + key;
  const range = (start: number, end: number, into?: Buffer): AsyncIterable<Uint8Array> =>
    store.read(key, { start, end: Math.min(end, size), etag, into });
  if (store.root === '') {
    const path = pathOf(key);
    return { url, size, range, path, open: (offset) => fileSource(path, offset, etag) };
  }
  if (!supportsRanges(etag)) return { url, size, range, open: (offset) => chunkSource(range(offset, size)) };
  const fetch = async (start: number, end: number, into: Buffer): Promise<Uint8Array[]> => {
    const chunks = await collect(range(start, end, into));
    if (chunks.reduce((sum, { length }) => sum + length, 0) !== end - start) throw objectChanged(url);
    return chunks;
  };
  return {
    url,
    size,
    range,
    open: (offset, expectedEnd) => chunkSource(readAhead(fetch, { offset, expectedEnd, size, aheadBytes })),
  };
}

/** A file that this task has written, under the name of what it holds. */
export function scratchObject(path: string, url: string): StoredObject {
  const stats = statSync(path, { bigint: true });
  const range = (start: number, end: number) => createReadStream(path, { start, end: Math.max(start, end - 1) });
  return { url, size: Number(stats.size), range, open: (offset) => fileSource(path, offset, fileVersion(stats)) };
}

export async function readRange(object: StoredObject, start: number, end: number): Promise<Buffer> {
  const into = Buffer.allocUnsafe(Math.max(0, Math.min(end, object.size) - start));
  const chunks = await collect(object.range(start, end, into));
  return chunks.length === 1 && Buffer.isBuffer(chunks[0]) ? chunks[0] : Buffer.concat(chunks);
}

/** A name never decides how an object is read, but this one says that fetching it whole would be a waste. */
export function seemsColumnar({ url }: { url: string }): boolean {
  return /\.parquet$/i.test(url);
}

/** The same object, with its bytes already on their way. For small ones, which are fetched side by side. */
export function prefetched(object: StoredObject): StoredObject {
  const whole = observed(readRange(object, 0, object.size));
  async function* range(start: number, end: number): AsyncGenerator<Uint8Array> {
    const bytes = await whole;
    if (bytes.length !== object.size) throw objectChanged(object.url);
    yield bytes.subarray(start, end);
  }
  return { ...object, range, open: (offset) => chunkSource(range(offset, object.size)) };
}

/** Reads straight into the workspace. It blocks, but only a parsing thread, and the kernel reads ahead. */
function fileSource(path: string, offset: number, etag: string): ByteSource {
  let descriptor: number;
  try {
    descriptor = openSync(path, 'r');
  } catch (error) {
    throw openFailure(path, error);
  }
  let position = offset;
  let isChecked = false;
  const checkVersion = (): void => {
    if (fileVersion(fstatSync(descriptor, { bigint: true })) !== etag) throw objectChanged(path);
  };
  return {
    read(into, at, most) {
      if (!isChecked) checkVersion();
      isChecked = true;
      const count = readSync(descriptor, into, at, most, position);
      position += count;
      return count;
    },
    close() {
      try {
        checkVersion();
      } finally {
        closeSync(descriptor);
      }
    },
  };
}
