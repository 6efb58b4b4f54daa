import { Corrupt } from '../../lib/compression/corrupt.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Window } from './window.ts';

/** Gives the rest of a window to a library, which may keep the chunks, read ahead, and garble errors. */
export class Feed {
  readonly #chunks: AsyncGenerator<Buffer>;
  #failure: unknown;

  constructor(window: Window) {
    this.#chunks = window.rest();
  }

  /** Nothing at the end. */
  async next(): Promise<Buffer | undefined> {
    try {
      const { value } = await this.#chunks.next();
      return value && Buffer.from(value);
    } catch (error) {
      this.#failure = error;
      return undefined;
    }
  }

  asWebStream(): ReadableStream<Uint8Array> {
    const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
      const chunk = await this.next();
      if (chunk) controller.enqueue(chunk);
      else controller.close();
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  }

  /** What to throw for the library's error: the window's own failure, if that was the cause. */
  explain(error: unknown, describe: (message: string) => string): unknown {
    return this.#failure ?? new Corrupt(describe(messageOf(error)));
  }

  /** Throws if the window ended early. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  /** Once this resolves, nothing more is read into the window. */
  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }
}
