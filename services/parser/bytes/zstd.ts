import { Corrupt } from '../../lib/compression/corrupt.ts';
import { SIGNATURES } from '../../lib/compression/signature.ts';
import { ZstdDecoder } from '../../lib/compression/zstd-decoder.ts';
import { KiB, MiB } from '../../lib/util/units.ts';
import type { FrameFormat } from './frames.ts';
import { CutShort } from './source.ts';
import type { Window } from './window.ts';
import { MAX_ITEM_BYTES } from './workspace.ts';

const FRAME_MAGIC = 0xfd2fb528;
/** The skippable frame in which a .warc.zst keeps its dictionary. Other skippable frames differ in the last four bits. */
export const DICTIONARY_MAGIC = 0x184d2a5d;
/** The magic and the descriptor, which says how long the rest of the header is. */
const HEADER_PREFIX_BYTES = 5;
const MAX_BLOCK_BYTES = 128 * KiB;
const MAX_WINDOW_BYTES = 128 * MiB;
/** Real data stays below 1,000 to 1. */
const MAX_RATIO = 10_000;
const SLAB_BYTES = 512 * KiB;

const cutShort = (): Corrupt => new CutShort('the zstd data is cut short');

/** The frames of RFC 8878, of any size. */
export class ZstdFormat implements FrameFormat {
  readonly magic = SIGNATURES.zstd;
  readonly #decoder = new ZstdDecoder(MAX_WINDOW_BYTES);
  /** What is free of the buffer that output goes to. */
  #room: Buffer = Buffer.alloc(0);
  #producedBytes = 0;

  async *decodeFrame(window: Window): AsyncGenerator<Buffer> {
    const magic = (await need(window, 4)).readUInt32LE(0);
    if (magic === FRAME_MAGIC) yield* this.#decodeBlocks(window);
    else if (magic >>> 4 === DICTIONARY_MAGIC >>> 4) await this.#readSkippable(window);
    else throw new Corrupt('not zstd data');
  }

  close(): void {
    this.#decoder.close();
  }

  /** Gives the decoder just the block that it asks for, so what comes out before an error never depends on how reads were cut. */
  async *#decodeBlocks(window: Window): AsyncGenerator<Buffer> {
    const decoder = this.#decoder;
    let length = 0;
    decoder.reset();
    for (let wanted = HEADER_PREFIX_BYTES; wanted > 0; ) {
      if (this.#room.length - length < MAX_BLOCK_BYTES) {
        yield this.#take(length, window);
        this.#room = Buffer.allocUnsafe(SLAB_BYTES);
        length = 0;
      }
      if (window.length < wanted) await window.fill(wanted);
      if (window.length < wanted) {
        yield this.#take(length, window);
        throw cutShort();
      }
      wanted = decoder.step(window.bytes.subarray(window.start, window.start + wanted), this.#room.subarray(length));
      window.start += decoder.consumed;
      length += decoder.produced;
    }
    yield this.#take(length, window);
  }

  #take(length: number, window: Window): Buffer {
    const chunk = this.#room.subarray(0, length);
    this.#room = this.#room.subarray(length);
    this.#producedBytes += length;
    if (this.#producedBytes > MAX_ITEM_BYTES + MAX_RATIO * window.offset)
      throw new Corrupt(`zstd data that grows more than ${MAX_RATIO} times`);
    return chunk;
  }

  async #readSkippable(window: Window): Promise<void> {
    const header = await need(window, 8);
    const length = 8 + header.readUInt32LE(4);
    const end = window.offset + length;
    if (header.readUInt32LE(0) === DICTIONARY_MAGIC) {
      if (length > MAX_ITEM_BYTES) throw new Corrupt('the zstd dictionary is too large');
      this.#decoder.useDictionary(unpackDictionary((await need(window, length)).subarray(8)));
    }
    await window.skip(length);
    if (window.offset < end) throw cutShort();
  }
}

async function need(window: Window, count: number): Promise<Buffer> {
  await window.fill(count);
  if (window.length < count) throw cutShort();
  return window.bytes.subarray(window.start, window.start + count);
}

/** A dictionary may itself be compressed, as one frame. */
function unpackDictionary(bytes: Buffer): Buffer {
  if (bytes.length < 4 || bytes.readUInt32LE(0) !== FRAME_MAGIC) return bytes;
  const decoder = new ZstdDecoder(MAX_WINDOW_BYTES);
  const dictionary = Buffer.allocUnsafe(MAX_ITEM_BYTES);
  try {
    if (decoder.step(bytes, dictionary) === 0) return dictionary.subarray(0, decoder.produced);
    throw decoder.produced === dictionary.length ? new Corrupt('the zstd dictionary is too large') : cutShort();
  } finally {
    decoder.close();
  }
}
