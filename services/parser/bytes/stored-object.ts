import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { fileVersion } from '../../lib/store/file-listing.ts';
import { openFailure } from '../../lib/store/file-store.ts';
import { type Located, supportsRanges } from '../../lib/store/store.ts';
import { objectChanged } from '../../lib/store/store-errors.ts';
import { collect, observed } from '../../lib/util/async.ts';
import { clamp, KiB, MiB } from '../../lib/util/units.ts';
import { type ByteSource, chunkSource } from './source.ts';

const BLOCK_BYTES = 8 * MiB;
/** Past the expected end, a reader usually wants only the rest of one record. */
const FIRST_OVERRUN_BYTES = 128 * KiB;

/** One version of one input. */
export interface StoredObject {
  url: string;
  size: number;
  /** Set for a local file. */
  path?: string;
  /** Just these bytes. */
  range(start: number, end: number): AsyncIterable<Uint8Array>;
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
  const range = (start: number, end: number): AsyncIterable<Uint8Array> =>
    store.read(key, { start, end: Math.min(end, size), etag });
  if (store.root === '') return { url, size, range, path: key, open: (offset) => fileSource(key, offset, etag) };
  if (!supportsRanges(etag)) return { url, size, range, open: (offset) => chunkSource(range(offset, size)) };
  const fetch = async (start: number, end: number): Promise<Uint8Array[]> => {
    const chunks = await collect(range(start, end));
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

export async function readRange(object: StoredObject, start: number, end: number): Promise<Buffer> {
  return Buffer.concat(await collect(object.range(start, end)));
}

/** A name never decides how an object is read, but this one says that fetching it whole would be a waste. */
export function seemsColumnar({ url }: StoredObject): boolean {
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

/** Keeps several range requests in flight: one connection to S3 is slower than one core. */
async function* readAhead(
  fetch: (start: number, end: number) => Promise<Uint8Array[]>,
  { offset, expectedEnd, size, aheadBytes }: { offset: number; expectedEnd: number; size: number; aheadBytes: number },
): AsyncGenerator<Uint8Array> {
  const blockBytes = clamp(Math.floor(aheadBytes / 4), MiB, BLOCK_BYTES);
  const queue: Promise<Uint8Array[]>[] = [];
  let next = offset;
  let target = Math.min(size, Math.max(offset, expectedEnd) + FIRST_OVERRUN_BYTES);
  for (let consumed = offset; consumed < size; ) {
    // Once past the expected end, look ahead as far again as has been read beyond it.
    if (consumed > expectedEnd + FIRST_OVERRUN_BYTES || consumed >= target) {
      target = Math.min(
        size,
        Math.max(target, consumed + Math.max(FIRST_OVERRUN_BYTES, consumed - Math.max(offset, expectedEnd))),
      );
    }
    while (next < target && (queue.length === 0 || next - consumed + blockBytes <= aheadBytes)) {
      const end = Math.min(target, next + blockBytes);
      queue.push(observed(fetch(next, end)));
      next = end;
    }
    const chunks = await (queue.shift() as Promise<Uint8Array[]>);
    for (let chunk = chunks.shift(); chunk; chunk = chunks.shift()) {
      consumed += chunk.length;
      yield chunk;
    }
  }
}
