import { BadGzip, gunzipAll } from '../compression/gunzip-all.ts';
import { resembles } from '../compression/signature.ts';
import { MillError } from '../errors.ts';
import { decodeText } from '../text/decode.ts';
import { formatBytes, MiB } from '../util/units.ts';
import { type Located, readAll } from './store.ts';
import { objectMissing } from './store-errors.ts';

export const MAX_LIST_BYTES = 256 * MiB;

/** A text file that is held whole, plain or gzipped. */
export async function readListText({ store, key }: Located): Promise<string> {
  const url = store.root + key;
  const info = await store.head(key);
  if (!info) throw objectMissing(url);
  const unreadable = (problem: string): MillError =>
    new MillError('unreadable', `cannot read the list ${url}: ${problem}`);
  if (info.size > MAX_LIST_BYTES) throw unreadable(`it is larger than ${formatBytes(MAX_LIST_BYTES)}`);
  const bytes = await readAll(store, key, { end: info.size, etag: info.etag });
  if (!resembles(bytes, 'gzip')) return decodeText(bytes);
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of gunzipAll((start) => [bytes.subarray(start)], bytes.length)) {
      length += chunk.length;
      if (length > MAX_LIST_BYTES) throw unreadable(`it inflates to more than ${formatBytes(MAX_LIST_BYTES)}`);
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof BadGzip ? unreadable(error.message) : error;
  }
  return decodeText(Buffer.concat(chunks));
}
