import { hasCode, systemCode } from '../lib/errors.ts';
import { printable } from '../lib/text/printable.ts';
import type { Session } from '../runtime/session.ts';
import { print } from './display/terminal.ts';

/** Writes a job's result to standard output: each byte once, however often the stream has to be opened. */
export class ResultPrinter {
  /** Whoever was reading has gone, as `head` does. */
  isUnread = false;
  #isDone = false;
  #printedBytes = 0;
  readonly #client: Session['client'];
  readonly #id: string;
  readonly #decoder = new TextDecoder();

  constructor({ client }: Session, id: string) {
    this.#client = client;
    this.#id = id;
  }

  get hasPrinted(): boolean {
    return this.#printedBytes > 0;
  }

  /** While the job runs. If the job fails, or its coordinator is lost, it leaves the rest to `print`. */
  async follow({ signal, onStart }: { signal: AbortSignal; onStart(): void }): Promise<void> {
    try {
      await this.#copy(this.#client.readResult({ id: this.#id, follow: true }, { signal }), () => {
        signal.throwIfAborted();
        if (!this.hasPrinted) onStart();
      });
    } catch (error) {
      if (!signal.aborted && !hasCode(error, 'unavailable', 'wrong-state')) throw error;
    }
  }

  /** For a job that has succeeded. */
  async print(): Promise<void> {
    if (!this.#isDone) await this.#copy(this.#client.readResult({ id: this.#id }));
  }

  async #copy(chunks: AsyncIterable<{ data: Uint8Array }>, onChunk?: () => void): Promise<void> {
    let position = 0;
    try {
      for await (const { data } of chunks) {
        const fresh = data.subarray(Math.max(0, this.#printedBytes - position));
        position += data.length;
        onChunk?.();
        this.#printedBytes += fresh.length;
        await print(process.stdout.isTTY ? this.#harmless(fresh) : fresh);
      }
    } catch (error) {
      if (systemCode(error) !== 'EPIPE') throw error;
      this.isUnread = true;
    }
    this.#isDone = true;
  }

  #harmless(bytes: Uint8Array): string {
    return this.#decoder.decode(bytes, { stream: true }).replace(/[^\t\n]+/g, printable);
  }
}
