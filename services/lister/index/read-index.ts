import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { gunzipAll } from '../../lib/compression/gunzip-all.ts';
import { resembles } from '../../lib/compression/signature.ts';
import { sqlPath, sqlText, withDatabase } from '../../lib/duckdb/database.ts';
import { BadItem, firstLineOf, isDiskFull, MillError } from '../../lib/errors.ts';
import { type ByteRange, findDamagedPage } from '../../lib/parquet/page-crc.ts';
import { type Located, type ObjectInfo, readAll } from '../../lib/store/store.ts';
import { decodeUnlabelled, detectUtf16 } from '../../lib/text/decode.ts';
import { LineSplitter } from '../../lib/text/lines.ts';
import { MiB } from '../../lib/util/units.ts';
import { type IndexFormat, OFFSET_COLUMN } from './index-format.ts';
import { cdxReader, csvReader, type Entry, type LineReader } from './index-lines.ts';

const MAX_LINE_BYTES = MiB;
const COLUMNS = ['warc_filename', OFFSET_COLUMN, 'warc_record_length'];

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

export async function readIndex(
  index: IndexFile,
  sink: EntrySink,
  signal: AbortSignal = new AbortController().signal,
): Promise<void> {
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
  await wholly(
    place,
    format === 'parquet'
      ? readRows(index, give, signal)
      : readLines(index, format === 'csv' ? csvReader() : cdxReader(), give),
  );
}

/** Throws for a gzipped file that is damaged, which may be why it does not look like an index. */
export async function assertIntact(place: Located, info: ObjectInfo): Promise<void> {
  const drain = async (): Promise<void> => {
    if (resembles(await headOf(place, info), 'gzip')) for await (const _ of inflated(place, info));
  };
  await wholly(place, drain());
}

async function wholly(place: Located, reading: Promise<void>): Promise<void> {
  try {
    await reading;
  } catch (error) {
    if (error instanceof MillError || isDiskFull(error)) throw error;
    // Part of an index would give part of an answer, with nothing to count the rest by.
    throw new MillError('failed', `cannot read the index ${place.store.root}${place.key}: ${firstLineOf(error)}`);
  }
}

type Give = (offset: number, read: () => Entry | undefined) => void;

function headOf({ store, key }: Located, { size, etag }: ObjectInfo): Promise<Buffer> {
  return readAll(store, key, { end: Math.min(size, 512), etag });
}

function inflated({ store, key }: Located, { size, etag }: ObjectInfo): AsyncIterable<Uint8Array> {
  return gunzipAll((start) => store.read(key, { start, end: size, etag }), size);
}

/** The index's text, as UTF-8 or in a single-byte encoding. */
async function textOf({ place, info }: IndexFile): Promise<AsyncIterable<Uint8Array>> {
  const head = await headOf(place, info);
  if (resembles(head, 'gzip')) return inflated(place, info);
  const chunks = place.store.read(place.key, { end: info.size, etag: info.etag });
  const utf16 = detectUtf16(head);
  return utf16 ? asUtf8(chunks, utf16) : chunks;
}

async function readLines(index: IndexFile, reader: LineReader, give: Give): Promise<void> {
  let offset = 0;
  const splitter = new LineSplitter('latin1', /[\r\n]/);
  const take = (raw: string): void => {
    const line = /[\x80-\xff]/.test(raw)
      ? decodeUnlabelled(Buffer.from(raw.replace(/^\xef\xbb\xbf/, ''), 'latin1'))
      : raw;
    give(offset, () => reader(line.trim()));
    offset += raw.length + 1;
  };
  for await (const chunk of await textOf(index)) {
    splitter.split(chunk).forEach(take);
    if (splitter.unfinished.length > MAX_LINE_BYTES)
      throw new Error(`the line at offset ${offset} is longer than 1 MB`);
  }
  take(splitter.unfinished);
}

async function* asUtf8(chunks: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

async function readRows({ place: { store, key }, info }: IndexFile, give: Give, signal: AbortSignal): Promise<void> {
  const scratch = await mkdtemp(join(tmpdir(), 'bucketmill-index-'));
  const path = store.root === '' ? key : join(scratch, 'index');
  const settings = { scratch, memoryBytes: 256 * MiB, threads: 1, signal };
  try {
    if (path !== key) await writeFile(path, store.read(key, { end: info.size, etag: info.etag }));
    await withDatabase(settings, async (connection) => {
      const problem = await findDamagedPage(path, await columnChunks(connection, path));
      if (problem) throw new Error(problem);
      const source = `read_parquet(${sqlPath(path)}, hive_partitioning = false)`;
      const [[count] = []] = (await connection.runAndReadAll(`SELECT count(*) FROM ${source}`)).getRows();
      const result = await connection.stream(`SELECT ${COLUMNS.join(', ')} FROM ${source}`);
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

async function columnChunks(connection: DuckDBConnection, path: string): Promise<ByteRange[]> {
  const chunks = await connection.runAndReadAll(`
    SELECT least(data_page_offset, nullif(dictionary_page_offset, 0)), total_compressed_size
    FROM parquet_metadata(${sqlPath(path)}) WHERE lower(path_in_schema) IN (${COLUMNS.map(sqlText).join(', ')})`);
  return chunks.getRows().map(([start, size]) => [Number(start), Number(start) + Number(size)]);
}
