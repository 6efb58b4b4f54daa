// Sends a result while its job is still making it.

import { encoderOf } from '../core/job/output-plan.ts';
import { canBeFollowed } from '../core/shuffle/input-order.ts';
import { blobNameOf } from '../core/shuffle/spool.ts';
import type { JobFiles } from '../core/work-store/job-files.ts';
import { hasCode } from '../lib/errors.ts';
import { pause } from '../lib/util/async.ts';
import type { JobRun } from './job-run.ts';
import { InputCursor } from './planner/input-cursor.ts';

const POLL_MS = 50;

interface Watch {
  isOver(): boolean;
  signal: AbortSignal | undefined;
}

/**
 * The start of the result, for as far as that is certain before the run is over. The caller sends the rest from the
 * finished file.
 */
export async function* startOfResult(run: JobRun, watch: Watch): AsyncGenerator<Uint8Array> {
  const job = run.job.context();
  if (!canBeFollowed(job)) return;
  const { header, separator } = encoderOf(job.outputs[0]);
  let isFirst = true;
  try {
    for await (const chunk of rowsOf(run, watch)) {
      yield isFirst ? Buffer.concat([Buffer.from(header), chunk.subarray(separator.length)]) : chunk;
      isFirst = false;
    }
  } catch (error) {
    // Blobs go when the job succeeds, and when another attempt at their task commits first.
    if (!hasCode(error, 'not-found')) throw error;
  }
}

async function* rowsOf({ runState, job: { files } }: JobRun, { isOver, signal }: Watch): AsyncGenerator<Uint8Array> {
  const cursor = new InputCursor(runState);
  let head = new RunningTask(files);
  while (!isOver() && !signal?.aborted) {
    for (const { blobs } of cursor.advance()) {
      for (const { name, answer, bytes } of blobs)
        if (answer === 0) yield* head.readUnsent(name, Number(bytes), 'commit');
      head = new RunningTask(files);
    }
    if (!cursor.awaited) return;
    const attempt = runState.stage('parse').running.get(cursor.awaited)?.heartbeat.attempt;
    if (attempt && cursor.isAwaitedSure && files.isLocal) yield* head.readNewBlobs(attempt);
    await pause(POLL_MS, signal);
  }
}

/** Every attempt at a task writes the same bytes, though it may cut them into other blobs. */
class RunningTask {
  readonly #files: JobFiles;
  #sentBytes = 0;
  /** How far the blobs of one attempt, or of the commit, have been gone through. */
  #pass = { source: '', blobs: 0, bytes: 0 };

  constructor(files: JobFiles) {
    this.#files = files;
  }

  async *readNewBlobs(attempt: string): AsyncGenerator<Uint8Array> {
    for (;;) {
      const name = blobNameOf({ stem: attempt, output: 0 }, this.#passOf(attempt).blobs);
      const { store, key } = this.#files.locateBlob(name);
      const blob = await store.head(key);
      if (!blob) return;
      yield* this.readUnsent(name, blob.size, attempt);
    }
  }

  async *readUnsent(name: string, size: number, source: string): AsyncGenerator<Uint8Array> {
    const pass = this.#passOf(source);
    const start = this.#sentBytes - pass.bytes;
    if (start < size) yield* this.#files.readBlob(name, { start, end: size });
    pass.blobs++;
    pass.bytes += size;
    this.#sentBytes = Math.max(this.#sentBytes, pass.bytes);
  }

  #passOf(source: string) {
    if (source !== this.#pass.source) this.#pass = { source, blobs: 0, bytes: 0 };
    return this.#pass;
  }
}
