// DuckDB does not check the CRC that a Parquet page may carry. Spark's writer gives every page one.
import { type FileHandle, open } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { KiB, MiB } from '../util/units.ts';

/** A header's statistics hold whole values, so a few headers need the second try. */
const HEADER_TRIES_BYTES = [4 * KiB, 16 * MiB];
const READ_BYTES = MiB;

export type ByteRange = [start: number, end: number];

interface PageHeader {
  /** Where the page's data lies. */
  data: ByteRange;
  crc: number | undefined;
}

/** Says what is wrong with the first damaged page of these column chunks, if there is one. */
export async function findDamagedPage(path: string, chunks: ByteRange[]): Promise<string | undefined> {
  const file = await open(path);
  try {
    for (const chunk of chunks) {
      const problem = await checkChunk(file, chunk);
      if (problem) return problem;
    }
    return undefined;
  } finally {
    await file.close();
  }
}

/** Whether the file's writer gives pages a CRC, going by these chunks. One with a damaged header may have had it. */
export async function mayHaveCrcs(path: string, chunks: ByteRange[]): Promise<boolean> {
  const file = await open(path);
  try {
    const headers = await Promise.all(chunks.map((chunk) => readHeader(file, chunk)));
    return headers.some((header) => !header || header.crc !== undefined);
  } finally {
    await file.close();
  }
}

async function checkChunk(file: FileHandle, [start, end]: ByteRange): Promise<string | undefined> {
  for (let offset = start; offset < end; ) {
    const header = await readHeader(file, [offset, end]);
    // A writer gives a CRC to all its pages or to none. Without any, the judgement is DuckDB's.
    if (offset === start && header?.crc === undefined) return undefined;
    if (!header) return `the header of the page at offset ${offset} is damaged`;
    if (header.crc !== undefined && header.crc !== (await crcOf(file, header.data)))
      return `the CRC of the page at offset ${offset} does not match`;
    offset = header.data[1];
  }
  return undefined;
}

async function readHeader(file: FileHandle, [start, end]: ByteRange): Promise<PageHeader | undefined> {
  const { deserializeTCompactProtocol } = await import('hyparquet/src/thrift.js');
  for (const maxBytes of HEADER_TRIES_BYTES) {
    const bytes = await readAt(file, start, Math.min(maxBytes, end - start));
    const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
    try {
      // PageHeader in parquet.thrift.
      const { field_3: size, field_4: crc } = deserializeTCompactProtocol(reader);
      const dataStart = start + reader.offset;
      if (!Number.isInteger(size) || size < 0 || dataStart + size > end) return undefined;
      return { data: [dataStart, dataStart + size], crc: typeof crc === 'number' ? crc >>> 0 : undefined };
    } catch {
      // It is damaged, or longer than this.
    }
  }
  return undefined;
}

async function crcOf(file: FileHandle, [start, end]: ByteRange): Promise<number> {
  let crc = 0;
  for (let at = start; at < end; at += READ_BYTES)
    crc = crc32(await readAt(file, at, Math.min(READ_BYTES, end - at)), crc);
  return crc;
}

async function readAt(file: FileHandle, position: number, count: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(count), 0, count, position);
  return buffer.subarray(0, bytesRead);
}
