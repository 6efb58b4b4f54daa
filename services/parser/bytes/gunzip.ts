import { Corrupt } from '../../lib/compression/corrupt.ts';
import { KiB } from '../../lib/util/units.ts';
import { crc32 } from './inflater.ts';
import { MAY_BE_WRONG, type Verified } from './source.ts';
import { StreamingDecoder } from './streaming-decoder.ts';
import type { Window } from './window.ts';
import type { Kernels } from './workspace.ts';

const CHUNK_BYTES = 128 * KiB;
/** Two are held back, one is being read, and one is being filled. */
const CHUNKS_IN_USE = 4;
const MAX_HEADER_BYTES = 129 * KiB;

export function startsGzip(bytes: Buffer, at = 0, end = bytes.length): boolean {
  return at + 2 <= end && bytes[at] === 0x1f && bytes[at + 1] === 0x8b;
}

/** Zeros and line ends, which some writers leave between members. */
export function isPadding(byte: number | undefined): boolean {
  return byte === 0 || byte === 0x0a || byte === 0x0d;
}

export async function skipPadding(window: Window): Promise<void> {
  for (await window.fill(1); window.length > 0; await window.fill(1)) {
    while (window.start < window.end && isPadding(window.bytes[window.start])) window.start++;
    if (window.length > 0) return;
  }
}

/** Inflates raw deflate data from the window, in full chunks, and leaves the window just after it. */
async function* inflateFrom(window: Window): AsyncGenerator<Buffer> {
  const decoder = new StreamingDecoder('raw');
  // New buffers at this rate would keep the garbage collector busier than the inflating.
  const chunks: Buffer[] = [];
  try {
    for (let isEnded = false, isStarved = false; ; ) {
      const chunk = chunks.length < CHUNKS_IN_USE ? Buffer.allocUnsafe(CHUNK_BYTES) : (chunks.shift() as Buffer);
      chunks.push(chunk);
      let length = 0;
      while (length < CHUNK_BYTES && !isEnded && !isStarved) {
        await window.fill(1);
        isEnded = decoder.step(window.bytes.subarray(window.start, window.end), chunk.subarray(length));
        isStarved = window.length === 0 && decoder.produced === 0;
        window.start += decoder.consumed;
        length += decoder.produced;
      }
      yield chunk.subarray(0, length);
      if (isEnded || isStarved) return;
    }
  } finally {
    decoder.close();
  }
}

/**
 * Inflates the gzip member at the window's start. Damaged deflate data often gives plausible
 * rubbish for a while, so the last stretch is held back until the CRC has been checked. A chunk is valid until the next.
 */
export async function* gunzipMember(window: Window, kernels: Kernels, verified: Verified): AsyncGenerator<Buffer> {
  const cutShort = (): Corrupt => new Corrupt(window.corruption ?? 'the gzip data is cut short');
  await window.fill(MAX_HEADER_BYTES);
  const data = kernels.gzipHeaderEnd(window.start, window.end);
  if (data === 0 || !startsGzip(window.bytes, window.start, window.end)) throw new Corrupt('not gzip data');
  if (data > window.end) throw cutShort();
  window.start = data;

  const held: Buffer[] = [];
  let checksum = 0;
  let size = 0;
  let doubt = '';
  try {
    for await (const chunk of inflateFrom(window)) {
      checksum = crc32(chunk, checksum);
      size += chunk.length;
      if (held.push(chunk) <= 2) continue;
      doubt = MAY_BE_WRONG;
      yield held.shift() as Buffer;
    }
  } catch (error) {
    throw error instanceof Corrupt ? new Corrupt(`bad gzip data (${error.message})${doubt}`) : error;
  }
  await window.fill(8);
  if (window.length < 8) {
    yield* held;
    throw cutShort();
  }
  const isSound =
    window.bytes.readUInt32LE(window.start) === checksum &&
    window.bytes.readUInt32LE(window.start + 4) === size % 2 ** 32;
  window.start += 8;
  if (!isSound) throw new Corrupt(`bad gzip data (the CRC does not match)${doubt}`);
  verified.bytes += size;
  yield* held;
}

/** Every member to the end of the stream. */
export async function* gunzipAll(window: Window, kernels: Kernels, verified: Verified): AsyncGenerator<Buffer> {
  do {
    yield* gunzipMember(window, kernels, verified);
    await skipPadding(window);
  } while (window.length > 0);
  if (window.corruption) throw new Corrupt(window.corruption);
}
