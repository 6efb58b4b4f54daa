import type { Frame } from '../../core/analysis/items.ts';
import { Corrupt } from '../../lib/compression/corrupt.ts';

/** Bytes on demand. */
export interface ByteSource {
  /** Puts up to `most` bytes at `at`, and says how many. 0 is the end. */
  read(into: Buffer, at: number, most: number): number | Promise<number>;
  close(): void | Promise<void>;
}

/** The data ends early. What came before is sound, as far as can be told. */
export class CutShort extends Corrupt {}

/** Ends the reason for damage that was found after some of its frame, member or entry had been given out. */
export const MAY_BE_WRONG = '; what was read before it may be wrong too';

/** How many bytes of a decoded stream have passed the checksums that it has. Its decoder keeps this up to date. */
export interface Verified {
  bytes: number;
}

export interface Decompressor {
  /** Decodes up to the end of the stream, or throws Corrupt. */
  decode(verified: Verified): AsyncIterable<Uint8Array>;
  /** After Corrupt: the offset of the first stored byte that gave nothing. */
  readonly lostFrom?: number;
  /** After Corrupt: moves to where decoding can start again. False if there is no such place. */
  resync?(): Promise<boolean>;
  /** The frame that holds just this stretch of the decoded bytes, and perhaps a record's terminator after it. */
  frameOf?(start: number, end: number): Frame | undefined;
  close?(): void;
}

/** A file in a ZIP or a tar. */
export interface Entry {
  name: string;
  /** Of its header. */
  offset: number;
  storedBytes: number;
  isEmpty: boolean;
  /** Why it cannot be read. */
  problem?: string;
  verified: Verified;
  open(offset: number): ByteSource;
}

export function chunkSource(chunks: AsyncIterable<Uint8Array> | Uint8Array[]): ByteSource {
  const iterator: AsyncIterator<Uint8Array> | Iterator<Uint8Array> = Array.isArray(chunks)
    ? chunks.values()
    : chunks[Symbol.asyncIterator]();
  let chunk: Uint8Array = new Uint8Array(0);
  return {
    async read(into, at, most) {
      while (chunk.length === 0) {
        const { done, value } = await iterator.next();
        if (done) return 0;
        chunk = value;
      }
      const count = Math.min(most, chunk.length);
      into.set(chunk.subarray(0, count), at);
      chunk = chunk.subarray(count);
      return count;
    },
    async close() {
      await iterator.return?.();
    },
  };
}

export async function* chunksOf(source: ByteSource, chunkBytes = 128 * 1024): AsyncGenerator<Buffer> {
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(chunkBytes);
      const count = await source.read(chunk, 0, chunk.length);
      if (count === 0) return;
      yield chunk.subarray(0, count);
    }
  } finally {
    await source.close();
  }
}
