import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { MillError } from '../../lib/errors.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { pause, waitAtMost } from '../../lib/util/async.ts';
import { backoffMs } from '../../lib/util/retry.ts';

const RESTART_DELAYS = { attempts: 0, firstDelayMs: 200, maxDelayMs: 3000 };
/** A process that lived this long is not in a crash loop. */
const HEALTHY_MS = 10_000;
const STOP_MS = 12_000;

export interface Launch {
  child: ChildProcess;
  /** Resolves with its address once it serves. */
  ready: Promise<string>;
}

/** A child process that is started again whenever it dies. */
export class Supervised {
  /** Fails if the process ends before it first serves: a wrong setting is not mended by a restart. */
  readonly ready: Promise<string>;
  readonly #stopping = new AbortController();
  readonly #loop: Promise<void>;
  #child: ChildProcess;

  /** Once `stopping` aborts, it is no longer started again: Ctrl-C may reach it before `stop` does. */
  constructor(name: string, launch: () => Launch, { log, stopping }: { log: Log; stopping: AbortSignal }) {
    stopping.addEventListener('abort', () => this.#stopping.abort());
    const first = launch();
    const failed = once(first.child, 'close').then(([code]) => {
      throw new MillError(code === 2 ? 'usage' : 'failed', `the ${name} did not start; its own message is above`);
    });
    this.#child = first.child;
    this.ready = Promise.race([first.ready, failed]);
    this.#loop = this.ready.then(
      () => this.#keepRunning(name, launch, log),
      () => {},
    );
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    const child = this.#child;
    child.kill('SIGTERM');
    await waitAtMost(STOP_MS, this.#loop);
    child.kill('SIGKILL');
  }

  async #keepRunning(name: string, launch: () => Launch, log: Log): Promise<void> {
    const { signal } = this.#stopping;
    for (let crashes = 0; ; this.#child = launch().child) {
      const startedMs = Date.now();
      const [code, by] = await once(this.#child, 'exit').catch(() => []);
      if (signal.aborted) return;
      crashes = Date.now() - startedMs > HEALTHY_MS ? 1 : crashes + 1;
      await pause(backoffMs(RESTART_DELAYS, crashes), signal);
      if (signal.aborted) return;
      log.warn({ process: name, code, signal: by }, 'restarting a process that died');
    }
  }
}
