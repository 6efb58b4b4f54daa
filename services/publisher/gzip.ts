import { promisify } from 'node:util';
import { constants, crc32, deflateRaw } from 'node:zlib';
import { observed } from '../lib/util/async.ts';
import { MiB } from '../lib/util/units.ts';

const BLOCK_BYTES = MiB;
const BLOCKS_AHEAD = 3;
/** No name, no time, and an unknown system: the same bytes wherever and whenever it is written. */
const HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff]);
const FINAL_EMPTY_BLOCK = Buffer.from([3, 0]);

/**
 * One gzip stream, deflated in blocks on several threads. zlib's output depends on how its input
 * is cut, so the cuts are at fixed offsets, not wherever the chunks happen to end.
 */
export async function* gzip(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const deflating: Promise<Buffer>[] = [];
  let checksum = 0;
  let size = 0;
  yield HEADER;
  for await (const block of fixedBlocks(chunks)) {
    checksum = crc32(block, checksum);
    size += block.length;
    deflating.push(
      observed(promisify(deflateRaw)(block, { finishFlush: constants.Z_SYNC_FLUSH, chunkSize: BLOCK_BYTES })),
    );
    if (deflating.length > BLOCKS_AHEAD) yield await (deflating.shift() as Promise<Buffer>);
  }
  for (const block of deflating) yield await block;
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(checksum, 0);
  trailer.writeUInt32LE(size % 2 ** 32, 4);
  yield Buffer.concat([FINAL_EMPTY_BLOCK, trailer]);
}

async function* fixedBlocks(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let block = Buffer.allocUnsafe(BLOCK_BYTES);
  let length = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      const piece = chunk.subarray(at, at + BLOCK_BYTES - length);
      block.set(piece, length);
      at += piece.length;
      length += piece.length;
      if (length < BLOCK_BYTES) continue;
      yield block;
      block = Buffer.allocUnsafe(BLOCK_BYTES);
      length = 0;
    }
  }
  if (length > 0) yield block.subarray(0, length);
}
