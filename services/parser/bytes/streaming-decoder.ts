import { constants, createBrotliDecompress, createGunzip, createInflate, createInflateRaw, type Zlib } from 'node:zlib';
import { Corrupt } from '../../lib/compression/corrupt.ts';

const CREATE = { raw: createInflateRaw, zlib: createInflate, gzip: createGunzip, brotli: createBrotliDecompress };
export type Coding = keyof typeof CREATE;

/** The synchronous core under every node:zlib stream, as `tar` and others use it. */
interface Engine extends Zlib {
  _handle: {
    writeSync(
      flush: number,
      input: Uint8Array,
      at: number,
      count: number,
      output: Uint8Array,
      to: number,
      room: number,
    ): void;
  };
  _writeState: Uint32Array;
  errored: Error | null;
  on(event: 'error', listener: () => void): unknown;
}

/**
 * Decodes into the caller's buffer, one bounded step at a time. The public API either holds all the
 * output or, as a stream, loses a varying amount of it at an error, and cannot say where a member ends.
 */
export class StreamingDecoder {
  consumed = 0;
  produced = 0;
  readonly #engine: Engine;
  readonly #finishFlag: number;

  constructor(coding: Coding) {
    this.#finishFlag = coding === 'brotli' ? constants.BROTLI_OPERATION_FINISH : constants.Z_FINISH;
    this.#engine = CREATE[coding]() as unknown as Engine;
    this.#engine.on('error', () => {});
  }

  get hasFailed(): boolean {
    return this.#engine.errored !== null;
  }

  /** Returns whether the stream has ended, which shows only when input is left over. */
  step(input: Uint8Array, output: Uint8Array): boolean {
    const engine = this.#engine;
    engine._handle.writeSync(0, input, 0, input.length, output, 0, output.length);
    if (engine.errored) throw new Corrupt(engine.errored.message);
    const [room = 0, left = 0] = engine._writeState;
    this.consumed = input.length - left;
    this.produced = output.length - room;
    return left > 0 && room > 0;
  }

  /** Once all the input has been given: throws Corrupt unless the stream has ended. */
  finish(): void {
    const engine = this.#engine;
    engine._handle.writeSync(this.#finishFlag, new Uint8Array(0), 0, 0, new Uint8Array(1), 0, 1);
    if (engine.errored) throw new Corrupt(engine.errored.message);
  }

  close(): void {
    this.#engine.close();
  }
}
