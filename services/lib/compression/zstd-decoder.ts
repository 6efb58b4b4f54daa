import { MillError } from '../errors.ts';
import { MiB } from '../util/units.ts';
import { Corrupt } from './corrupt.ts';
import { libzstd } from './libzstd.ts';

// From zstd.h and zstd_errors.h.
const RESET_SESSION_ONLY = 1;
const WINDOW_LOG_MAX = 100;
const WINDOW_TOO_LARGE = -16;
const OUT_OF_MEMORY = -64;

/** Decodes zstd into the caller's buffer, one bounded step at a time. It holds native memory until it is closed. */
export class ZstdDecoder {
  consumed = 0;
  produced = 0;
  readonly #library = libzstd();
  readonly #context = this.#library.createDCtx();
  readonly #maxWindowBytes: number;

  /** `maxWindowBytes` is a power of two. */
  constructor(maxWindowBytes: number) {
    if (!this.#context) throw new MillError('failed', 'there is no memory for a zstd decoder');
    this.#maxWindowBytes = maxWindowBytes;
    this.#check(this.#library.DCtx_setParameter(this.#context, WINDOW_LOG_MAX, Math.log2(maxWindowBytes)));
  }

  /** Returns how many bytes of input it wants next, or 0 once a frame has ended and its checksum has matched. */
  step(input: Uint8Array, output: Uint8Array): number {
    const consumed: [number] = [0];
    const produced: [number] = [0];
    const wanted = this.#library.decompressStream_simpleArgs(
      this.#context,
      output,
      output.length,
      produced,
      input,
      input.length,
      consumed,
    );
    [this.consumed] = consumed;
    [this.produced] = produced;
    return this.#check(wanted);
  }

  /** For every frame from now on. */
  useDictionary(dictionary: Uint8Array): void {
    this.reset();
    // libzstd reports a dictionary that it cannot parse as a lack of memory.
    if (this.#library.DCtx_loadDictionary(this.#context, dictionary, dictionary.length) < 0)
      throw new Corrupt('bad zstd data (the dictionary is damaged)');
  }

  /** Forgets the current frame, and keeps the dictionary. */
  reset(): void {
    this.#check(this.#library.DCtx_reset(this.#context, RESET_SESSION_ONLY));
  }

  close(): void {
    this.#library.freeDCtx(this.#context);
  }

  #check(result: number): number {
    if (result >= 0) return result;
    if (result === OUT_OF_MEMORY) throw new MillError('failed', "there is no memory for a zstd frame's window");
    if (result === WINDOW_TOO_LARGE)
      throw new Corrupt(`zstd data with a window above ${this.#maxWindowBytes / MiB} MB`);
    throw new Corrupt(`bad zstd data (${this.#library.getErrorName(result)})`);
  }
}

/** For data that is known to be sound, such as our own. */
export function* unzstdChunk(decoder: ZstdDecoder, chunk: Uint8Array): Generator<Buffer> {
  for (let at = 0, isFull = false; at < chunk.length || isFull; at += decoder.consumed) {
    const output = Buffer.allocUnsafe(MiB);
    decoder.step(chunk.subarray(at), output);
    isFull = decoder.produced === output.length;
    yield output.subarray(0, decoder.produced);
  }
}

export async function* unzstd(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  const decoder = new ZstdDecoder(128 * MiB);
  try {
    for await (const chunk of chunks) yield* unzstdChunk(decoder, chunk);
  } finally {
    decoder.close();
  }
}
