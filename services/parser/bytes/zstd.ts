import { createDCtx, decompressUsingDict, freeDCtx, init } from '@bokuweb/zstd-wasm';
import { Decompress } from 'fzstd';
import { messageOf } from '../../lib/errors.ts';
import { MiB } from '../../lib/util/units.ts';
import { Corrupt } from './source.ts';
import type { Window } from './window.ts';
import { MAX_ITEM_BYTES } from './workspace.ts';

// Frames (RFC 8878) are found here, because neither decoder says where one ends. The reference
// library takes whole frames, with checksums and dictionaries; fzstd streams those too large to hold.

const FRAME_MAGIC = 0xfd2fb528;
/** The skippable frame in which a .warc.zst keeps its dictionary. */
const DICTIONARY_MAGIC = 0x184d2a5d;
const MAX_BLOCK_BYTES = 128 * 1024;
const MAX_WINDOW_BYTES = 128 * MiB;
/** Real data stays below 1,000 to 1. */
const MAX_RATIO = 10_000;
const NO_DICTIONARY = new Uint8Array(0);

let ready: Promise<void> | undefined;

/** The library must be started exactly once. */
export function loadZstd(): Promise<void> {
  ready ??= init();
  return ready;
}

export async function* unzstd(window: Window): AsyncGenerator<Uint8Array> {
  await loadZstd();
  const context = createDCtx();
  let dictionary: Uint8Array = NO_DICTIONARY;
  let produced = 0;
  try {
    for (await window.fill(1); window.length > 0; await window.fill(1)) {
      const magic = (await need(window, 8)).readUInt32LE(0);
      if (magic >>> 4 === DICTIONARY_MAGIC >>> 4) {
        const length = 8 + (await need(window, 8)).readUInt32LE(4);
        if (magic === DICTIONARY_MAGIC && length < MAX_ITEM_BYTES)
          dictionary = readDictionary(context, (await need(window, length)).subarray(8));
        await window.skip(length);
        continue;
      }
      if (magic !== FRAME_MAGIC) throw new Corrupt('not zstd data');
      for await (const chunk of decodeFrame(window, context, dictionary)) {
        produced += chunk.length;
        if (produced > MAX_ITEM_BYTES + MAX_RATIO * window.offset)
          throw new Corrupt(`zstd data that grows more than ${MAX_RATIO} times`);
        yield chunk;
      }
    }
    if (window.corruption) throw new Corrupt(window.corruption);
  } finally {
    freeDCtx(context);
  }
}

async function need(window: Window, count: number): Promise<Buffer> {
  await window.fill(count);
  if (window.length < count) throw new Corrupt('the zstd data is cut short');
  return window.bytes.subarray(window.start, window.start + count);
}

function decoding<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw new Corrupt(`bad zstd data (${messageOf(error)})`);
  }
}

function readDictionary(context: number, bytes: Buffer): Uint8Array {
  if (bytes.length < 18 || bytes.readUInt32LE(0) !== FRAME_MAGIC) return Buffer.from(bytes);
  if (readHeader(bytes).contentBytes > MAX_ITEM_BYTES) throw new Corrupt('the zstd dictionary is too large');
  return decoding(() => decompressUsingDict(context, bytes, NO_DICTIONARY, { defaultHeapSize: MAX_ITEM_BYTES }));
}

function readHeader(bytes: Buffer) {
  const descriptor = bytes[4] as number;
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const sizeAt = (isSingleSegment ? 5 : 6) + ([0, 1, 2, 4][descriptor & 3] as number);
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6] as number;
  if (sizeAt + sizeBytes > bytes.length) throw new Corrupt('the zstd data is cut short');
  let contentBytes = 0;
  for (let index = sizeBytes - 1; index >= 0; index--)
    contentBytes = contentBytes * 256 + (bytes[sizeAt + index] as number);
  const windowBytes = isSingleSegment ? contentBytes : 2 ** (10 + ((bytes[5] as number) >> 3));
  return { length: sizeAt + sizeBytes, contentBytes, windowBytes, checksumBytes: descriptor & 4 };
}

/** The bytes of the block at this distance from the window's start, its head included. */
async function blockAt(window: Window, distance: number): Promise<{ length: number; isLast: boolean }> {
  const head = (await need(window, distance + 3)).readUIntLE(distance, 3);
  if (head >> 3 > MAX_BLOCK_BYTES) throw new Corrupt('bad zstd data (a block is too large)');
  return { length: 3 + (((head >> 1) & 3) === 1 ? 1 : head >> 3), isLast: (head & 1) === 1 };
}

async function* decodeFrame(window: Window, context: number, dictionary: Uint8Array): AsyncGenerator<Uint8Array> {
  const header = readHeader(await window.peek(18));
  if (header.windowBytes > MAX_WINDOW_BYTES) throw new Corrupt('zstd data with a window above 128 MB');
  let length = header.length;
  let mostBytes = 0;
  for (let isLast = false; !isLast; mostBytes += MAX_BLOCK_BYTES) {
    const block = await blockAt(window, length).catch(() => undefined);
    const isTooLarge = Math.max(mostBytes, header.contentBytes) >= MAX_ITEM_BYTES;
    if (block) await window.fill(length + block.length);
    if (!block || isTooLarge || window.length < length + block.length) return yield* streamFrame(window, header);
    length += block.length;
    isLast = block.isLast;
  }
  const frame = await need(window, length + header.checksumBytes);
  window.start += frame.length;
  yield decoding(() => decompressUsingDict(context, frame, dictionary, { defaultHeapSize: mostBytes }));
}

/** Also gives what there is of a frame that is cut short. */
async function* streamFrame(window: Window, header: ReturnType<typeof readHeader>): AsyncGenerator<Uint8Array> {
  const output: Uint8Array[] = [];
  const decoder = new Decompress((chunk) => output.push(chunk));
  for (let lead = header.length, isLast = false; !isLast; lead = 0) {
    const block = await blockAt(window, lead);
    isLast = block.isLast;
    const bytes = Buffer.from(await need(window, lead + block.length + (isLast ? header.checksumBytes : 0)));
    window.start += bytes.length;
    decoding(() => decoder.push(bytes, isLast));
    yield* output.splice(0);
  }
}
