import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MillError } from '../../lib/errors.ts';
import { inWholeLines } from '../../lib/text/lines.ts';
import { formatBytes, KiB, MiB } from '../../lib/util/units.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import type { Partitioning, ShuffleKernel } from './kernel.ts';
import { MAX_LINE_BYTES } from './partial-format.ts';

const BATCH_BYTES = 4 * MiB;
const READ_BYTES = 256 * KiB;

/** Where some of a segment's lines lie in the scratch file. */
interface Extent {
  start: number;
  end: number;
}

/**
 * Gives the lines of each segment in turn. They go by way of the scratch disk, so that memory holds little of them at
 * a time. The kernel is free again once the first segment comes.
 */
export async function* inSegments(
  chunks: AsyncIterable<Buffer>,
  { scratch, signal }: WorkAttempt,
  { kernel, ...style }: Partitioning & { kernel: ShuffleKernel },
): AsyncGenerator<AsyncIterable<Buffer>> {
  const file = await open(join(scratch, 'segments'), 'w+');
  const room = Buffer.allocUnsafe(READ_BYTES);
  try {
    for (const extents of await distribute(chunks, { file, kernel, style, signal })) {
      signal.throwIfAborted();
      yield inWholeLines(readExtents(file.fd, extents, room));
    }
  } finally {
    await file.close();
  }
}

/** Gives the extents of each segment. */
async function distribute(
  chunks: AsyncIterable<Buffer>,
  {
    file,
    kernel,
    style,
    signal,
  }: { file: FileHandle; kernel: ShuffleKernel; style: Partitioning; signal: AbortSignal },
): Promise<Extent[][]> {
  const extents = Array.from({ length: 2 ** style.bits }, (): Extent[] => []);
  const batch = Buffer.allocUnsafe(BATCH_BYTES + MAX_LINE_BYTES);
  let length = 0;
  let position = 0;
  const flush = async (lines: Buffer = batch.subarray(0, length)): Promise<void> => {
    signal.throwIfAborted();
    const segments = kernel.partition(lines, style);
    const start = position;
    for (const [index, { length: bytes }] of segments.entries()) {
      if (bytes > 0) extents[index]?.push({ start: position, end: position + bytes });
      position += bytes;
    }
    // The segments lie end to end.
    const first = segments.find((segment) => segment.length > 0);
    if (first) await file.appendFile(new Uint8Array(first.buffer, first.byteOffset, position - start));
    length = 0;
  };
  for await (const lines of inWholeLines(chunks)) {
    if (lines.length > MAX_LINE_BYTES && style.takesLongLines) {
      await flush();
      await flush(lines);
      continue;
    }
    if (lines.length > MAX_LINE_BYTES)
      throw new MillError(
        'failed',
        `a row between two rounds may take ${formatBytes(MAX_LINE_BYTES)}, and one takes more`,
      );
    length += lines.copy(batch, length);
    if (length >= BATCH_BYTES) await flush();
  }
  await flush();
  return extents;
}

/** An extent may be a few KB, for which a call that waits would cost more than the reading. */
async function* readExtents(descriptor: number, extents: Extent[], room: Buffer): AsyncGenerator<Buffer> {
  let length = 0;
  for (const { start, end } of extents) {
    for (let at = start; at < end; ) {
      const count = readSync(descriptor, room, length, Math.min(room.length - length, end - at), at);
      if (count === 0) throw new Error('a scratch file is cut short');
      at += count;
      length += count;
      if (length < room.length) continue;
      yield room;
      length = 0;
      await nextTurn();
    }
  }
  yield room.subarray(0, length);
}
