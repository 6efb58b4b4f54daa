// A user's SQL is handled in a process of its own, which has no environment and so no credentials. Starting one takes
// longer than a small task, so each thread keeps one for a while.
import { type ChildProcess, fork } from 'node:child_process';
import { MillError } from '../../../lib/errors.ts';
import { PACKAGE_FILES } from '../../../lib/package-files.ts';
import { countChildCpu } from '../../../lib/util/child-cpu.ts';
import { MiB } from '../../../lib/util/units.ts';
import type { Operations, Reply, Request, Settings } from './sandboxed.ts';

/** Node and DuckDB take half of this before a query starts. */
const MIN_MEMORY_BYTES = 384 * MiB;
/** A process that holds more after a call is not used again. */
const MAX_IDLE_BYTES = 240 * MiB;
const IDLE_MS = 5000;

export interface Limits extends Pick<Settings, 'folder' | 'readable' | 'memoryBytes' | 'threads' | 'now'> {
  /** For each call. */
  seconds: number;
  signal?: AbortSignal;
}

/** DuckDB refused the SQL or its data. Any other failure is one of time, memory or disk. */
export class QueryError extends MillError {
  /** All that DuckDB said. */
  readonly detail: string;

  constructor(problem: string, detail: string) {
    super('failed', problem);
    this.detail = detail;
  }
}

let child: ChildProcess | undefined;
let idleTimer: NodeJS.Timeout | undefined;
/** Calls take turns, so that each may have all of the process's memory. */
let lastCall: Promise<unknown> = Promise.resolve();

function stopChild(): void {
  child?.kill('SIGKILL');
  child = undefined;
}

/** An idle process keeps nothing alive, and ends with its parent. */
function rest(): void {
  child?.unref();
  child?.channel?.unref();
  clearTimeout(idleTimer);
  idleTimer = setTimeout(stopChild, IDLE_MS).unref();
}

/** Has the process start while something else goes on. */
export function prepareSandbox(): ChildProcess {
  if (child?.connected) return child;
  child = fork(PACKAGE_FILES.sqlSandbox, {
    env: {},
    execArgv: ['--max-semi-space-size=4'],
    cwd: '/',
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  });
  child.on('error', () => {});
  rest();
  return child;
}

/** A call may be waiting for its turn. */
function untilAborted(call: Promise<unknown>, signal: AbortSignal | undefined): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal?.reason);
    signal?.addEventListener('abort', onAbort);
    call.then(resolve, reject).finally(() => signal?.removeEventListener('abort', onAbort));
  });
}

/** Calls with equal limits may find the same database, which takes longer to open than a small query to run. */
export class Sandbox {
  readonly #limits: Limits;
  readonly #isKept: boolean;

  constructor(limits: Limits, { isKept = true } = {}) {
    this.#limits = limits;
    this.#isKept = isKept;
  }

  call<Name extends keyof Operations>(
    operation: Name,
    args: Parameters<Operations[Name]>[1],
  ): Promise<Awaited<ReturnType<Operations[Name]>>> {
    const call = lastCall.then(() => this.#send(operation, args));
    lastCall = call.catch(() => {});
    return untilAborted(call, this.#limits.signal) as never;
  }

  async #send(operation: keyof Operations, args: unknown): Promise<unknown> {
    const { seconds, signal, memoryBytes, ...settings } = this.#limits;
    signal?.throwIfAborted();
    const process = prepareSandbox();
    clearTimeout(idleTimer);
    const listening = new AbortController();
    const request: Request = {
      operation,
      args,
      settings: { ...settings, memoryBytes: Math.max(MIN_MEMORY_BYTES, memoryBytes) },
      isKept: this.#isKept,
    };
    let timer: NodeJS.Timeout | undefined;
    try {
      const reply = await new Promise<Reply>((resolve, reject) => {
        const fail = (problem: string): void => reject(new MillError('failed', problem));
        timer = setTimeout(
          fail,
          seconds * 1000,
          `the query took more than ${seconds} s; simplify it, or raise --timeout`,
        );
        signal?.addEventListener('abort', () => reject(signal.reason), { signal: listening.signal });
        const onExit = (code: number | null, killer: string | null): void =>
          fail(`the query's process ended with ${killer ?? code}, perhaps for lack of memory`);
        process.once('message', resolve).once('error', reject).once('exit', onExit);
        listening.signal.addEventListener('abort', () =>
          process.off('message', resolve).off('error', reject).off('exit', onExit),
        );
        process.send(request);
      }).catch((error) => {
        stopChild();
        throw error;
      });
      countChildCpu(reply.cpuMicroseconds);
      if (reply.heldBytes > MAX_IDLE_BYTES) stopChild();
      if (reply.problem === undefined) return reply.value;
      throw reply.detail === undefined
        ? new MillError('failed', reply.problem)
        : new QueryError(reply.problem, reply.detail);
    } finally {
      clearTimeout(timer);
      listening.abort();
      rest();
    }
  }
}

/** With a database of its own. */
export function inSandbox<Name extends keyof Operations>(
  operation: Name,
  args: Parameters<Operations[Name]>[1],
  limits: Limits,
): Promise<Awaited<ReturnType<Operations[Name]>>> {
  return new Sandbox(limits, { isKept: false }).call(operation, args);
}
