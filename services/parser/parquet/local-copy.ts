import { open } from 'node:fs/promises';
import type { ByteRange } from '../../lib/parquet/page-crc.ts';
import { mapAll } from '../../lib/util/async.ts';
import { KiB } from '../../lib/util/units.ts';
import { readRange, type StoredObject } from '../bytes/stored-object.ts';

/** Ranges this close are cheaper as one request. */
const MARGIN_BYTES = 16 * KiB;

/** A sparse local file that stands in for a remote Parquet file, holding only the ranges that will be read. */
export class LocalCopy {
  readonly path: string;
  readonly #object: StoredObject;

  constructor(object: StoredObject, sparePath: string) {
    this.#object = object;
    this.path = object.path ?? sparePath;
  }

  async fetchFooter(): Promise<void> {
    const { size } = this.#object;
    if (this.#object.path) return;
    const tail = await readRange(this.#object, Math.max(0, size - 8), size);
    const file = await open(this.path, 'w');
    await file.truncate(size).finally(() => file.close());
    await this.fetch([
      [0, 4],
      [Math.max(0, size - 8 - (tail.length === 8 ? tail.readUInt32LE(0) : 0)), size],
    ]);
  }

  async fetch(ranges: ByteRange[]): Promise<void> {
    if (this.#object.path) return;
    const file = await open(this.path, 'r+');
    const copy = async ([start, end]: ByteRange): Promise<void> => {
      let at = start;
      for await (const chunk of this.#object.range(start, end)) {
        for (let done = 0; done < chunk.length; )
          done += (await file.write(chunk, done, chunk.length - done, at + done)).bytesWritten;
        at += chunk.length;
      }
    };
    await mapAll(merged(ranges), 4, copy).finally(() => file.close());
  }
}

function merged(ranges: ByteRange[]): ByteRange[] {
  const joined: ByteRange[] = [];
  for (const [start, end] of [...ranges].sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && start <= last[1] + MARGIN_BYTES) last[1] = Math.max(last[1], end);
    else joined.push([start, end]);
  }
  return joined;
}
