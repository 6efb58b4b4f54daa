import { constants, gunzipSync } from 'node:zlib';
import { isGzip } from '../../lib/compression/gzip-member.ts';
import { type Located, type ObjectInfo, readAll } from '../../lib/store/store.ts';
import { decodeText } from '../../lib/text/decode.ts';
import { KiB } from '../../lib/util/units.ts';

const HEAD_BYTES = 16 * KiB;
/** The names of the columns are at the start of the footer, and again for each row group, up to its end. */
const TAIL_BYTES = 64 * KiB;
export const OFFSET_COLUMN = 'warc_record_offset';

export type IndexFormat = 'lines' | 'csv' | 'parquet';

/** Which kind of index an object is, by its bytes; undefined when it is none. */
export async function indexFormatOf(
  { store, key }: Located,
  { size, etag }: ObjectInfo,
): Promise<IndexFormat | undefined> {
  if (size === 0) return undefined;
  let head = await readAll(store, key, { end: Math.min(size, HEAD_BYTES), etag });
  if (head.toString('latin1', 0, 4) === 'PAR1') {
    const tail = await readAll(store, key, { start: Math.max(0, size - TAIL_BYTES), end: size, etag });
    return tail.includes(OFFSET_COLUMN) ? 'parquet' : undefined;
  }
  try {
    if (isGzip(head)) head = gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
  } catch {
    return undefined;
  }
  const text = decodeText(head.subarray(0, HEAD_BYTES));
  if (/^\s*(WARC\/|filedesc:)/.test(text)) return undefined;
  if (/^ ?CDX |^(\S[^{\n]* \d{4,17} )?\{.*"offset"|^\S+ \d{14} (\S+ ){6,8}\S+\r?$/m.test(text)) return 'lines';
  return text.toLowerCase().includes(OFFSET_COLUMN) ? 'csv' : undefined;
}
