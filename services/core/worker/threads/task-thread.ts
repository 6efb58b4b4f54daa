import { Worker } from 'node:worker_threads';
import { MillError, messageOf } from '../../../lib/errors.ts';
import { PACKAGE_FILES } from '../../../lib/package-files.ts';
import { portForThread } from '../../../lib/store/main-thread.ts';
import { describeWork } from '../../job/tasks.ts';
import type { StorageSettings } from '../../work-store/job-context.ts';
import { type Attempt, Interrupted, type Outcome } from '../handler.ts';
import type { FromThread, ThreadData, ToThread } from './protocol.ts';
import { Watch } from './watch.ts';

/** Nearly all that parsing allocates dies at once, so a larger nursery would only take memory. */
const YOUNG_HEAP_MB = 12;
const TICK_MS = 200;
/** How long an analysis may spend on one item: little when it runs a user's regular expression. */
const ITEM_SECONDS = { withRegex: 5, otherwise: 300 };
/** A thread that has not answered the abort of a parse task by then is stuck, and is replaced. */
const ABORT_TICKS = 10;
/** How long a thread has to end itself. Ending one from outside aborts the process if it is in an addon's code. */
const EXIT_GRACE_MS = 3000;

interface Running {
  attempt: Attempt;
  watch: Float64Array;
  resolvers: { resolve(outcome: Outcome): void; reject(error: unknown): void };
  item: number;
  /** Ticks rather than the clock, so that a frozen process does not wake to find its time used up. */
  itemTicks: number;
  abortTicks: number;
}

/** The main thread's handle on one task thread. It reports progress, and stops an analysis that hangs. */
export class TaskThread {
  isDead = false;
  readonly #worker: Worker;
  readonly #exited: Promise<unknown>;
  readonly #running = new Map<string, Running>();
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);

  constructor(storage: StorageSettings) {
    const mainThread = portForThread();
    this.#worker = new Worker(PACKAGE_FILES.taskThread, {
      workerData: { storage, mainThread } satisfies ThreadData,
      transferList: [mainThread],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.#exited = new Promise((resolve) => this.#worker.once('exit', resolve));
    this.#worker.on('message', (message: FromThread) => this.#receive(message));
    this.#worker.on('error', (error) => void this.stop({ reason: `a task thread died: ${messageOf(error)}` }));
    this.#worker.on('exit', () => void this.stop({ reason: 'a task thread ended' }));
  }

  get load(): number {
    return this.#running.size;
  }

  run(attempt: Attempt, cores: number): Promise<Outcome> {
    const { task, name, scratch, memoryBytes, isSuspect, signal } = attempt;
    const watch = new Float64Array(new SharedArrayBuffer(Watch.Count * 8));
    return new Promise<Outcome>((resolve, reject) => {
      signal.throwIfAborted();
      this.#running.set(name, { attempt, watch, resolvers: { resolve, reject }, item: 0, itemTicks: 0, abortTicks: 0 });
      this.#send({ kind: 'run', name, args: { task, name, scratch, memoryBytes, isSuspect, watch, cores } });
      signal.addEventListener('abort', () => this.#running.has(name) && this.#send({ kind: 'abort', name }));
    }).finally(() => this.#running.delete(name));
  }

  /** Its running attempts fail, and are worth another try. */
  async stop({ reason = 'the worker stopped', isStuck = false } = {}): Promise<void> {
    this.isDead = true;
    clearInterval(this.#timer);
    for (const running of this.#running.values()) {
      running.resolvers.reject(
        new MillError(
          'unavailable',
          `${reason} while working on ${currentObject(running) || describeWork(running.attempt.task.work)}`,
        ),
      );
    }
    this.#send({ kind: 'exit' });
    const force = setTimeout(() => void this.#worker.terminate(), isStuck ? 0 : EXIT_GRACE_MS);
    await this.#exited;
    clearTimeout(force);
  }

  #interruptOthers(reason: string): void {
    for (const { resolvers } of this.#running.values()) resolvers.reject(new Interrupted(reason));
    void this.stop({ isStuck: true });
  }

  #send(message: ToThread): void {
    this.#worker.postMessage(message);
  }

  #receive(message: FromThread): void {
    const { name } = message;
    const running = this.#running.get(name);
    if (!running) return;
    if (message.kind === 'done') running.resolvers.resolve(message.outcome);
    else if (message.kind === 'failed') {
      const { code, systemCode, stack } = message;
      running.resolvers.reject(
        code
          ? new MillError(code, message.message)
          : Object.assign(new Error(message.message), { code: systemCode, stack }),
      );
    } else {
      reportProgress(running);
      running.attempt[message.request]().then(
        () => this.#send({ kind: 'reply', name }),
        (error) => this.#send({ kind: 'reply', name, error: messageOf(error) }),
      );
    }
  }

  #tick(): void {
    for (const running of this.#running.values()) {
      const { attempt, watch } = running;
      reportProgress(running);
      const item = watch[Watch.Item] as number;
      running.itemTicks = item !== 0 && item === running.item ? running.itemTicks + 1 : 0;
      running.item = item;
      const seconds = attempt.job.hasRegex ? ITEM_SECONDS.withRegex : ITEM_SECONDS.otherwise;
      if (running.itemTicks * TICK_MS >= seconds * 1000) {
        const place = `${currentObject(running)} at offset ${watch[Watch.Offset]}`;
        const advice = attempt.job.hasRegex ? '; simplify the regular expression' : '';
        running.resolvers.reject(
          new MillError('failed', `${attempt.job.spec.analysis} spent more than ${seconds} s on ${place}${advice}`),
        );
        this.#interruptOthers('another task hung its thread');
      } else if (attempt.signal.aborted && currentObject(running) && ++running.abortTicks > ABORT_TICKS)
        this.#interruptOthers('another task would not stop');
    }
  }
}

function currentObject({ attempt, watch }: Running): string {
  const kind = attempt.task.work?.kind;
  if (kind?.case !== 'parse') return '';
  return (kind.value.lookup ?? kind.value.objects[watch[Watch.Object] as number])?.url ?? '';
}

function reportProgress(running: Running): void {
  running.attempt.progress(running.watch[Watch.BytesDone] as number, currentObject(running));
}
