import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, type MessageInitShape } from '@bufbuild/protobuf';
import { zstdFrameSync } from '../../lib/compression/zstd-frame.ts';
import { type Blob, BlobSchema, MarkSchema } from '../../lib/messages.ts';
import { KiB, MiB } from '../../lib/util/units.ts';
import type { JobFiles } from '../work-store/job-files.ts';

/** A compressed blob has a zstd frame for each bufferful, or less. */
export const BUFFER_BYTES = 256 * KiB;
const USUAL_BLOB_BYTES = 16 * MiB;
/** Below 0, zstd leaves out its Huffman coding: worth the bytes on a disk, but not over a network. */
const ZSTD_LEVELS = { local: -3, remote: 1 };

export interface SpoolPlace {
  files: JobFiles;
  scratch: string;
  /** Unique to the attempt. Blobs are `<stem>.<n>`, and for a later output `<stem>-<output>.<n>`. */
  stem: string;
  output: number;
}

export function blobNameOf({ stem, output }: Pick<SpoolPlace, 'stem' | 'output'>, number: number): string {
  return `${stem}${output ? `-${output}` : ''}.${number}`;
}

export interface SpoolStyle {
  isCompressed: boolean;
  /** Before compression. A blob ends at the first chance past this. */
  blobBytes?: number;
  /** Lets a blob end inside a row. */
  cutsRows?: boolean;
  /** Its rows have keys. */
  isSortedFile?: boolean;
}

/**
 * An attempt's output on its way to the work store. Writing is synchronous, to the scratch folder,
 * so that the hot path never waits and no single record's output has to fit in memory.
 */
export class Spool {
  /** May be changed between blobs. */
  style: SpoolStyle;
  readonly #place: SpoolPlace;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  readonly #blobs: Blob[] = [];
  #buffered = 0;
  #descriptor: number | undefined;
  #uploaded = 0;
  #current = emptyBlob();

  constructor(place: SpoolPlace, style: SpoolStyle) {
    this.#place = place;
    this.style = { ...style };
  }

  /** Comes before the bytes of these rows. `frameBytes` of those are the heads and keys of frames. */
  beginRows(count: number, frameBytes = 0): void {
    if (this.#isFull()) this.endBlob();
    this.#current.rows += count;
    this.#current.frameBytes += frameBytes;
  }

  /** Comes before more bytes of the last row, and those of any rows after it. */
  continueRow(frameBytes = 0, laterRows = 0): void {
    if (this.style.cutsRows && this.#isFull()) this.endBlob();
    this.#current.rows += laterRows;
    this.#current.frameBytes += frameBytes;
  }

  writeText(text: string): void {
    if (text.length * 3 > BUFFER_BYTES) {
      this.writeBytes(Buffer.from(text));
      return;
    }
    if (this.#buffered + text.length * 3 > BUFFER_BYTES) this.#flush();
    this.#buffered += this.#buffer.utf8Write(text, this.#buffered);
  }

  writeBytes(bytes: Uint8Array): void {
    if (this.#buffered + bytes.length > BUFFER_BYTES) this.#flush();
    if (bytes.length > BUFFER_BYTES / 2 && this.#buffered === 0) this.#append(bytes);
    else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
  }

  /** Makes this a place from which the current blob can be read, and returns its offset. */
  seekPoint(): number {
    this.#flush();
    return this.#current.storedBytes;
  }

  /** For a sorted file. */
  mark(key: Uint8Array): void {
    this.#current.marks.push(create(MarkSchema, { offset: BigInt(this.seekPoint()), key }));
  }

  /** Does nothing if the blob is empty. */
  endBlob(details: Pick<MessageInitShape<typeof BlobSchema>, 'range' | 'segmentBytes'> = {}): void {
    this.#flush();
    if (this.#descriptor === undefined) return;
    this.close();
    const { isCompressed, isSortedFile } = this.style;
    const { storedBytes, writtenBytes, frameBytes, rows, marks } = this.#current;
    const sizes = { bytes: BigInt(storedBytes), plainBytes: BigInt(writtenBytes - frameBytes), rows: BigInt(rows) };
    const blob = { name: this.#name(), answer: this.#place.output, isCompressed, isSortedFile, marks };
    this.#blobs.push(create(BlobSchema, { ...blob, ...sizes, ...details }));
    this.#current = emptyBlob();
  }

  /** Moves the blobs that have ended to the work store. */
  async upload(): Promise<void> {
    const { files, scratch } = this.#place;
    while (this.#uploaded < this.#blobs.length) {
      const { name } = this.#blobs[this.#uploaded++] as Blob;
      await files.putBlob(name, join(scratch, name));
    }
  }

  async finish(): Promise<Blob[]> {
    this.endBlob();
    await this.upload();
    return this.#blobs;
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #isFull(): boolean {
    return this.#current.writtenBytes >= (this.style.blobBytes ?? USUAL_BLOB_BYTES);
  }

  #name(): string {
    return blobNameOf(this.#place, this.#blobs.length);
  }

  #flush(): void {
    if (this.#buffered > 0) this.#append(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #append(bytes: Uint8Array): void {
    this.#descriptor ??= openSync(join(this.#place.scratch, this.#name()), 'w');
    const step = this.style.isCompressed ? BUFFER_BYTES : bytes.length;
    const level = this.#place.files.isLocal ? ZSTD_LEVELS.local : ZSTD_LEVELS.remote;
    for (let at = 0; at < bytes.length; at += step) {
      const piece = bytes.subarray(at, at + step);
      const stored = this.style.isCompressed ? zstdFrameSync(piece, level) : piece;
      writeFileSync(this.#descriptor, stored);
      this.#current.storedBytes += stored.length;
    }
    this.#current.writtenBytes += bytes.length;
  }
}

function emptyBlob() {
  return { storedBytes: 0, writtenBytes: 0, frameBytes: 0, rows: 0, marks: [] as Blob['marks'] };
}

/** Gives the blobs that `write` has made. */
export async function spooled(
  { job, scratch, name }: { job: { files: JobFiles }; scratch: string; name: string },
  { output, ...style }: SpoolStyle & { output: number },
  write: (spool: Spool) => Promise<void>,
): Promise<Blob[]> {
  const spool = new Spool({ files: job.files, scratch, stem: name, output }, style);
  try {
    await write(spool);
    return await spool.finish();
  } finally {
    spool.close();
  }
}
