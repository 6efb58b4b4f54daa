import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BadItem } from '../../lib/analysis/items.ts';
import { sqlPath, withDatabase } from '../../lib/duckdb/database.ts';
import { firstLineOf, isDiskFull, MillError } from '../../lib/errors.ts';
import { isGzip } from '../../lib/formats/gzip-member.ts';
import { type Located, type ObjectInfo, readAll } from '../../lib/store/store.ts';
import { decodeUnlabelled, detectUtf16 } from '../../lib/text/decode.ts';
import { MiB } from '../../lib/util/units.ts';
import { type IndexFormat, OFFSET_COLUMN } from './index-format.ts';
import { cdxReader, csvReader, type Entry, type LineReader } from './index-lines.ts';

const MAX_LINE_BYTES = MiB;

export interface IndexFile {
  place: Located;
  info: ObjectInfo;
  format: IndexFormat;
}

/** `offset` is the entry's own place in the index: in its text once inflated, and in Parquet its row. */
export interface EntrySink {
  take(entry: Entry): void;
  damage(offset: number, reason: string): void;
}

export async function readIndex(index: IndexFile, sink: EntrySink): Promise<void> {
  const { place, format } = index;
  const give = (offset: number, read: () => Entry | undefined): void => {
    try {
      const entry = read();
      if (entry) sink.take(entry);
    } catch (error) {
      if (!(error instanceof BadItem)) throw error;
      sink.damage(offset, error.message);
    }
  };
  try {
    await (format === 'parquet'
      ? readRows(index, give)
      : readLines(index, format === 'csv' ? csvReader() : cdxReader(), give));
  } catch (error) {
    if (error instanceof MillError || isDiskFull(error)) throw error;
    // Part of an index would give part of an answer, with nothing to count the rest by.
    throw new MillError('failed', `cannot read the index ${place.store.root}${place.key}: ${firstLineOf(error)}`);
  }
}

type Give = (offset: number, read: () => Entry | undefined) => void;

async function readLines({ place: { store, key }, info }: IndexFile, reader: LineReader, give: Give): Promise<void> {
  const request = { end: info.size, etag: info.etag };
  const head = await readAll(store, key, { ...request, end: Math.min(info.size, 512) });
  let chunks: AsyncIterable<Uint8Array> = store.read(key, request);
  const utf16 = isGzip(head) ? undefined : detectUtf16(head);
  if (isGzip(head)) chunks = pipeline(Readable.from(chunks), createGunzip(), () => {});
  else if (utf16) chunks = asUtf8(chunks, utf16);
  let offset = 0;
  let unfinished = '';
  const take = (raw: string): void => {
    const line = /[\x80-\xff]/.test(raw)
      ? decodeUnlabelled(Buffer.from(raw.replace(/^\xef\xbb\xbf/, ''), 'latin1'))
      : raw;
    give(offset, () => reader(line.trim()));
    offset += raw.length + 1;
  };
  for await (const chunk of chunks) {
    const lines = (unfinished + Buffer.from(chunk).toString('latin1')).split(/[\r\n]/);
    unfinished = lines.pop() as string;
    lines.forEach(take);
    if (unfinished.length > MAX_LINE_BYTES) throw new Error(`the line at offset ${offset} is longer than 1 MB`);
  }
  take(unfinished);
}

async function* asUtf8(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

async function readRows({ place: { store, key }, info }: IndexFile, give: Give): Promise<void> {
  const scratch = await mkdtemp(join(tmpdir(), 'bucketmill-index-'));
  const path = store.root === '' ? key : join(scratch, 'index');
  const settings = { scratch, memoryBytes: 256 * MiB, threads: 1, signal: new AbortController().signal };
  try {
    if (path !== key) await writeFile(path, store.read(key, { end: info.size, etag: info.etag }));
    await withDatabase(settings, async (connection) => {
      const source = `read_parquet(${sqlPath(path)}, hive_partitioning = false)`;
      const [[count] = []] = (await connection.runAndReadAll(`SELECT count(*) FROM ${source}`)).getRows();
      const result = await connection.stream(
        `SELECT warc_filename, ${OFFSET_COLUMN}, warc_record_length FROM ${source}`,
      );
      let row = 0;
      for await (const rows of result.yieldRows())
        for (const [filename, offset, length] of rows) give(row++, () => ({ filename, offset, length }));
      // A stream that fails just ends.
      if (row !== Number(count)) throw new Error(`only ${row} of its ${count} rows can be read`);
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
