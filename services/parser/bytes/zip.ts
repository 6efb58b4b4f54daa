import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { MillError, messageOf } from '../../lib/errors.ts';
import { KiB } from '../../lib/util/units.ts';
import { chunkSource, chunksOf, type Entry, MAY_BE_WRONG, type Verified } from './source.ts';
import { readRange, type StoredObject } from './stored-object.ts';
import { StreamingDecoder } from './streaming-decoder.ts';

const MAX_ENTRIES = 1_000_000;
const PAGE_BYTES = 256 * KiB;
const DIRECTORY_ENTRY = Buffer.from('PK\x01\x02');

/** Serves yauzl's many small reads of the directory from one larger one. */
class PagedReader extends yauzl.RandomAccessReader {
  readonly #object: StoredObject;
  #page = { start: 0, bytes: Buffer.alloc(0) as Buffer };

  constructor(object: StoredObject) {
    super();
    this.#object = object;
  }

  override read(into: Buffer, at: number, length: number, position: number, done: (error: Error | null) => void): void {
    this.bytesAt(position, length).then((bytes) => {
      bytes.copy(into, at);
      done(null);
    }, done);
  }

  async bytesAt(position: number, length: number): Promise<Buffer> {
    if (position < this.#page.start || position + length > this.#page.start + this.#page.bytes.length) {
      const count = Math.max(length, PAGE_BYTES);
      this.#page = { start: position, bytes: await readRange(this.#object, position, position + count) };
    }
    const from = position - this.#page.start;
    if (from + length > this.#page.bytes.length) throw new Error('the file is cut short');
    return this.#page.bytes.subarray(from, from + length);
  }
}

/** The files of a ZIP or WACZ, in the order in which they are stored. */
export async function zipEntries(object: StoredObject): Promise<Entry[]> {
  const entries = await readDirectory(object).catch((error) => {
    throw error instanceof MillError
      ? error
      : new MillError('unreadable', `${object.url} is a damaged ZIP file: ${messageOf(error)}`);
  });
  entries.sort((a, b) => a.relativeOffsetOfLocalHeader - b.relativeOffsetOfLocalHeader);
  return entries.map((entry, index) => {
    const offset = entry.relativeOffsetOfLocalHeader;
    const next = entries[index + 1]?.relativeOffsetOfLocalHeader ?? object.size;
    const verified = { bytes: 0 };
    return {
      name: String(entry.fileName),
      offset,
      storedBytes: Math.max(0, Math.min(entry.compressedSize, next - offset)),
      isEmpty: entry.compressedSize === 0 && entry.crc32 === 0,
      verified,
      problem: problemWith(entry, next),
      open: (from) => chunkSource(entryBytes(object, entry, { from, verified })),
    };
  });
}

async function readDirectory(object: StoredObject): Promise<yauzl.Entry[]> {
  const reader = new PagedReader(object);
  const entries: yauzl.Entry[] = [];
  const endOffset = await new Promise<number>((resolve, reject) => {
    const options = { lazyEntries: true, decodeStrings: false, validateEntrySizes: false };
    yauzl.fromRandomAccessReader(reader, object.size, options, (error, zip) => {
      if (error || zip.entryCount > MAX_ENTRIES)
        return reject(error ?? new Error(`it has more than ${MAX_ENTRIES} entries`));
      zip.on('error', reject).on('end', () => resolve(Number(zip.readEntryCursor)));
      zip.on('entry', (entry) => entries.push(entry) && zip.readEntry()).readEntry();
    });
  });
  // No checksum covers the count of entries, and one that is too low would hide the rest.
  if (DIRECTORY_ENTRY.equals(await reader.bytesAt(endOffset, DIRECTORY_ENTRY.length)))
    throw new Error(`its directory goes on at offset ${endOffset}, after the ${entries.length} entries that it counts`);
  return entries;
}

function problemWith(entry: yauzl.Entry, next: number): string | undefined {
  if (entry.isEncrypted()) return 'it is encrypted';
  // Entries that share their bytes are how a small ZIP file unpacks to petabytes.
  if (entry.relativeOffsetOfLocalHeader + entry.compressedSize > next) return 'it overlaps the next entry';
  return [0, 8].includes(entry.compressionMethod)
    ? undefined
    : `it is compressed by method ${entry.compressionMethod}, not deflate`;
}

async function* entryBytes(
  object: StoredObject,
  entry: yauzl.Entry,
  { from, verified }: { from: number; verified: Verified },
): AsyncGenerator<Buffer> {
  let position = 0;
  let checksum = 0;
  const stored = storedBytes(object, entry);
  for await (const chunk of entry.compressionMethod === 8 ? inflate(stored) : stored) {
    checksum = crc32(chunk, checksum);
    yield chunk.subarray(Math.max(0, from - position));
    position += chunk.length;
  }
  if (checksum !== entry.crc32) throw new Corrupt(`the ZIP entry's CRC does not match${MAY_BE_WRONG}`);
  verified.bytes = position;
}

async function* storedBytes(object: StoredObject, entry: yauzl.Entry): AsyncGenerator<Buffer> {
  const offset = entry.relativeOffsetOfLocalHeader;
  const header = await readRange(object, offset, offset + 30);
  if (header.length < 30 || header.readUInt32LE(0) !== 0x04034b50)
    throw new Corrupt("the ZIP entry's header is damaged");
  const start = offset + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
  let left = entry.compressedSize;
  for await (const chunk of chunksOf(object.open(start, start + left))) {
    yield chunk.subarray(0, left);
    left -= chunk.length;
    if (left <= 0) return;
  }
}

/** Gives full pages, so that what comes out before an error never depends on how reads were cut. */
async function* inflate(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const decoder = new StreamingDecoder('raw');
  let page = Buffer.allocUnsafe(PAGE_BYTES);
  let length = 0;
  try {
    for await (let chunk of chunks) {
      for (; ; chunk = chunk.subarray(decoder.consumed)) {
        decoder.step(chunk, page.subarray(length));
        length += decoder.produced;
        if (length < PAGE_BYTES) break;
        yield page;
        page = Buffer.allocUnsafe(PAGE_BYTES);
        length = 0;
      }
    }
    yield page.subarray(0, length);
  } catch (error) {
    if (!decoder.hasFailed) throw error;
    throw new Corrupt(`bad deflate data (${messageOf(error)})${MAY_BE_WRONG}`);
  } finally {
    decoder.close();
  }
}
