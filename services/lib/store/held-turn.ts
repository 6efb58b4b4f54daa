import type { HttpResponse } from './bulk-get.ts';
import { onMainThread } from './main-thread.ts';
import type { Turn, TurnEnd, TurnRequest } from './turns.ts';

/** A body that nobody has asked more of for this long gives up its turn: its reader may be waiting for another. */
const IDLE_MS = 2000;

/** A turn at a web server, as the thread that makes the request holds it. */
export class HeldTurn {
  readonly lastServed: string | undefined;
  #id: number | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  static take(request: TurnRequest, signal?: AbortSignal): Promise<HeldTurn> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      onMainThread('takeTurn', request).then((turn) => {
        signal?.removeEventListener('abort', abort);
        const held = new HeldTurn(turn);
        if (signal?.aborted) held.end();
        else resolve(held);
      }, reject);
    });
  }

  private constructor({ id, lastServed }: Turn) {
    this.#id = id;
    this.lastServed = lastServed;
  }

  end(how: Omit<TurnEnd, 'id'> = {}): void {
    clearTimeout(this.#idleTimer);
    if (this.#id !== undefined) void onMainThread('endTurn', { id: this.#id, ...how });
    this.#id = undefined;
  }

  /** The same response. The turn ends with its body. */
  untilEndOf(response: HttpResponse, url: string): HttpResponse {
    const { statusCode, headers } = response;
    const end = (): void => this.end({ served: url });
    let isAwaited = false;
    const timer = setTimeout(() => (isAwaited ? timer.refresh() : end()), IDLE_MS);
    this.#idleTimer = timer;
    return {
      statusCode,
      headers,
      destroy() {
        response.destroy();
        end();
      },
      async *[Symbol.asyncIterator]() {
        try {
          isAwaited = true;
          for await (const chunk of response) {
            isAwaited = false;
            timer.refresh();
            yield chunk;
            isAwaited = true;
          }
        } finally {
          end();
        }
      },
    };
  }
}
