import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { MillError, messageOf } from '../../lib/errors.ts';
import { KiB } from '../../lib/util/units.ts';
import { type ByteSource, Corrupt, chunkSource, chunksOf } from './source.ts';
import { Stepper } from './stepper.ts';
import { readRange, type StoredObject } from './stored-object.ts';

const MAX_ENTRIES = 1_000_000;
const PAGE_BYTES = 256 * KiB;

export interface ZipEntry {
  name: string;
  /** Of its header in the ZIP file. */
  offset: number;
  storedBytes: number;
  /** Why it cannot be read, if it cannot. */
  problem: string | undefined;
  open(offset: number): ByteSource;
}

/** Serves yauzl's many small reads of the directory from one larger one. */
class PagedReader extends yauzl.RandomAccessReader {
  readonly #object: StoredObject;
  #page = { start: 0, bytes: Buffer.alloc(0) as Buffer };

  constructor(object: StoredObject) {
    super();
    this.#object = object;
  }

  override read(into: Buffer, at: number, length: number, position: number, done: (error: Error | null) => void): void {
    const copy = async (): Promise<void> => {
      if (position < this.#page.start || position + length > this.#page.start + this.#page.bytes.length) {
        const count = Math.max(length, PAGE_BYTES);
        this.#page = { start: position, bytes: await readRange(this.#object, position, position + count) };
      }
      const from = position - this.#page.start;
      if (this.#page.bytes.copy(into, at, from, from + length) < length) throw new Error('the file is cut short');
    };
    copy().then(() => done(null), done);
  }
}

/** The files of a ZIP or WACZ, in the order in which they are stored. */
export async function zipEntries(object: StoredObject): Promise<ZipEntry[]> {
  const found = new Promise<yauzl.Entry[]>((resolve, reject) => {
    const options = { lazyEntries: true, decodeStrings: false, validateEntrySizes: false };
    yauzl.fromRandomAccessReader(new PagedReader(object), object.size, options, (error, zip) => {
      if (error || zip.entryCount > MAX_ENTRIES)
        return reject(error ?? new Error(`it has more than ${MAX_ENTRIES} entries`));
      const entries: yauzl.Entry[] = [];
      zip.on('error', reject).on('end', () => resolve(entries));
      zip.on('entry', (entry) => entries.push(entry) && zip.readEntry()).readEntry();
    });
  });
  const entries = await found.catch((error) => {
    throw error instanceof MillError
      ? error
      : new MillError('unreadable', `${object.url} is a damaged ZIP file: ${messageOf(error)}`);
  });
  entries.sort((a, b) => a.relativeOffsetOfLocalHeader - b.relativeOffsetOfLocalHeader);
  return entries.map((entry, index) => {
    const offset = entry.relativeOffsetOfLocalHeader;
    const next = entries[index + 1]?.relativeOffsetOfLocalHeader ?? object.size;
    return {
      name: String(entry.fileName),
      offset,
      storedBytes: Math.max(0, Math.min(entry.compressedSize, next - offset)),
      problem: problemWith(entry, next),
      open: (from) => chunkSource(entryBytes(object, entry, from)),
    };
  });
}

function problemWith(entry: yauzl.Entry, next: number): string | undefined {
  if (entry.isEncrypted()) return 'it is encrypted';
  // Entries that share their bytes are how a small ZIP file unpacks to petabytes.
  if (entry.relativeOffsetOfLocalHeader + entry.compressedSize > next) return 'it overlaps the next entry';
  return [0, 8].includes(entry.compressionMethod)
    ? undefined
    : `it is compressed by method ${entry.compressionMethod}, not deflate`;
}

async function* entryBytes(object: StoredObject, entry: yauzl.Entry, from: number): AsyncGenerator<Buffer> {
  let position = 0;
  let checksum = 0;
  const stored = storedBytes(object, entry);
  for await (const chunk of entry.compressionMethod === 8 ? inflate(stored) : stored) {
    checksum = crc32(chunk, checksum);
    yield chunk.subarray(Math.max(0, from - position));
    position += chunk.length;
  }
  if (checksum !== entry.crc32) throw new Corrupt("the ZIP entry's CRC does not match");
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

async function* inflate(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const stepper = new Stepper('raw');
  try {
    for await (let chunk of chunks) {
      for (let isFull = true; isFull; chunk = chunk.subarray(stepper.consumed)) {
        const output = Buffer.allocUnsafe(PAGE_BYTES);
        stepper.step(chunk, output);
        isFull = stepper.produced === output.length;
        yield output.subarray(0, stepper.produced);
      }
    }
  } finally {
    stepper.close();
  }
}
