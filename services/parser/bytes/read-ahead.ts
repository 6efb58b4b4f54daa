import { observed } from '../../lib/util/async.ts';
import { clamp, KiB, MiB } from '../../lib/util/units.ts';

const BLOCK_BYTES = 8 * MiB;
/** Parsing can start sooner on a short first block. */
const FIRST_BLOCK_BYTES = MiB;
/** Past the expected end, a reader usually wants only the rest of one record. */
const FIRST_OVERRUN_BYTES = 128 * KiB;

/** Never more than this thread's tasks have had in use at once. */
const spareBlocks: Buffer[] = [];

/** Keeps several range requests in flight: one connection to S3 is slower than one core. A chunk is valid until the next. */
export async function* readAhead(
  fetch: (start: number, end: number, into: Buffer) => Promise<Uint8Array[]>,
  { offset, expectedEnd, size, aheadBytes }: { offset: number; expectedEnd: number; size: number; aheadBytes: number },
): AsyncGenerator<Uint8Array> {
  const blockBytes = clamp(Math.floor(aheadBytes / 4), MiB, BLOCK_BYTES);
  const queue: { block: Buffer; chunks: Promise<Uint8Array[]> }[] = [];
  let next = offset;
  let target = Math.min(size, Math.max(offset, expectedEnd) + FIRST_OVERRUN_BYTES);
  try {
    for (let consumed = offset; consumed < size; ) {
      // Once past the expected end, look ahead as far again as has been read beyond it.
      if (consumed > expectedEnd + FIRST_OVERRUN_BYTES || consumed >= target) {
        const beyond = consumed - Math.max(offset, expectedEnd);
        target = Math.min(size, Math.max(target, consumed + Math.max(FIRST_OVERRUN_BYTES, beyond)));
      }
      while (next < target && (queue.length === 0 || next - consumed + blockBytes <= aheadBytes)) {
        const end = Math.min(target, next + (next === offset ? FIRST_BLOCK_BYTES : blockBytes));
        const block = spareBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_BYTES);
        queue.push({ block, chunks: observed(fetch(next, end, block.subarray(0, end - next))) });
        next = end;
      }
      const { block, chunks } = queue[0] as (typeof queue)[0];
      for (const chunk of await chunks) {
        consumed += chunk.length;
        yield chunk;
      }
      queue.shift();
      spareBlocks.push(block);
    }
  } finally {
    // A block is the socket's until its request has ended.
    for (const { block, chunks } of queue) void observed(chunks.finally(() => spareBlocks.push(block)));
  }
}
