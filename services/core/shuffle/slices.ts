import { create } from '@bufbuild/protobuf';
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { ZstdDecoder } from '../../lib/compression/zstd-decoder.ts';
import { MillError } from '../../lib/errors.ts';
import { type Blob, type Slice, SliceSchema } from '../../lib/messages.ts';
import { batchesBySize, collect, mapAhead, mapAll } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import type { JobFiles } from '../work-store/job-files.ts';
import { BUFFER_BYTES } from './spool.ts';

const USUAL_AHEAD_BYTES = 16 * MiB;
const REQUESTS_AT_ONCE = 16;
const MAX_WINDOW_BYTES = MiB;

export function sliceOf(blob: Blob, start = 0, end = Number(blob.bytes)): Slice {
  const { name, isCompressed, firstRow } = blob;
  return create(SliceSchema, { blob: name, start: BigInt(start), end: BigInt(end), isCompressed, firstRow });
}

export const bytesOf = ({ start, end }: Slice): number => Number(end - start);

interface Range {
  slice: Slice;
  start: number;
  end: number;
}

function* rangesOf(slices: Slice[], maxBytes: number): Generator<Range> {
  for (const slice of slices) {
    for (let start = Number(slice.start); start < slice.end; start += maxBytes)
      yield { slice, start, end: Math.min(Number(slice.end), start + maxBytes) };
  }
}

/** Reads into two buffers in turn, by ranges, so that no connection stands idle while its reader is busy. */
async function* readRanges(files: JobFiles, slices: Slice[], aheadBytes: number): AsyncGenerator<[Range, Buffer]> {
  const maxSize = Math.min(Math.floor(aheadBytes / 2), sumOf(slices, bytesOf));
  const batches = batchesBySize(rangesOf(slices, maxSize), ({ start, end }) => end - start, {
    maxSize,
    maxCount: 1024,
  });
  const buffers: Buffer[] = [];
  let turn = 0;
  const read = mapAhead(batches, 2, (batch) => {
    // Not from Node's pool, so that a chunk with the same ArrayBuffer is one that was read into place.
    let room = buffers[turn % 2] ?? Buffer.allocUnsafeSlow(maxSize);
    buffers[turn++ % 2] = room;
    return mapAll(batch, REQUESTS_AT_ONCE, async (range): Promise<[Range, Buffer]> => {
      const into = room.subarray(0, range.end - range.start);
      room = room.subarray(into.length);
      return [range, await readInto(into, files, range)];
    });
  });
  for await (const batch of read) yield* batch;
}

async function readInto(into: Buffer, files: JobFiles, { slice, start, end }: Range): Promise<Buffer> {
  let length = 0;
  for (const chunk of await collect(files.readBlob(slice.blob, { start, end, into }))) {
    if (chunk.buffer !== into.buffer) into.set(chunk, length);
    length += chunk.length;
  }
  if (length === into.length) return into;
  throw damaged(slice, start + length, 'it is cut short');
}

function damaged({ blob }: Slice, offset: number, cause: string): MillError {
  return new MillError('failed', `the work file ${blob} is damaged near offset ${offset}: ${cause}; run the job again`);
}

/** The bytes as they are stored. Here and below, a chunk is valid until the next. */
export async function* readStored(files: JobFiles, slices: Slice[]): AsyncGenerator<Buffer> {
  for await (const [, bytes] of readRanges(files, slices, USUAL_AHEAD_BYTES)) yield bytes;
}

/** The bytes as they were written, in chunks of up to 256 KB. `onSlice` is told where the next chunks come from. */
export async function* readSlices(
  files: JobFiles,
  slices: Slice[],
  aheadBytes = USUAL_AHEAD_BYTES,
  onSlice?: (slice: Slice) => void,
): AsyncGenerator<Buffer> {
  const decoder = slices.some(({ isCompressed }) => isCompressed) ? new ZstdDecoder(MAX_WINDOW_BYTES) : undefined;
  const room = Buffer.allocUnsafe(BUFFER_BYTES);
  try {
    for await (const [range, bytes] of readRanges(files, slices, aheadBytes)) {
      onSlice?.(range.slice);
      if (decoder && range.slice.isCompressed) yield* decode(bytes, range, { decoder, room });
      else for (let at = 0; at < bytes.length; at += BUFFER_BYTES) yield bytes.subarray(at, at + BUFFER_BYTES);
    }
  } finally {
    decoder?.close();
  }
}

function* decode(bytes: Buffer, range: Range, { decoder, room }: { decoder: ZstdDecoder; room: Buffer }) {
  let at = 0;
  let isInFrame: boolean;
  try {
    do {
      isInFrame = decoder.step(bytes.subarray(at), room) > 0;
      at += decoder.consumed;
      if (decoder.produced > 0) yield room.subarray(0, decoder.produced);
    } while (at < bytes.length || (isInFrame && decoder.produced === room.length));
    if (isInFrame && range.end === Number(range.slice.end)) throw new Corrupt('a zstd frame does not end');
  } catch (error) {
    throw error instanceof Corrupt ? damaged(range.slice, range.start + at, error.message) : error;
  }
}
