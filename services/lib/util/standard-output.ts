// What a plugin prints must not land in a result that is written to standard output.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { systemCode } from '../errors.ts';

type Write = typeof process.stdout.write;

const FULL_PIPE_WAIT = { ms: 5, times: 2000 };

let ownWrite: Write | undefined;

/** Goes to standard output even after `divertStandardOutput`. */
export function writeStandardOutput(data: string | Uint8Array, onDone: (error?: Error | null) => void): void {
  (ownWrite ?? process.stdout.write.bind(process.stdout))(data, onDone);
}

/** From now on, `console.log` and `process.stdout.write` on this thread go to standard error. */
export function divertStandardOutput(): void {
  if (ownWrite) return;
  ownWrite = process.stdout.write.bind(process.stdout);
  // A thread's own streams queue without bound, and lose what is left when it ends.
  if (!isMainThread) process.stderr.write = writeAtOnce;
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

function writeAtOnce(data: string | Uint8Array, ...rest: unknown[]): boolean {
  const bytes = Buffer.from(data);
  for (let at = 0, waits = 0; at < bytes.length && waits < FULL_PIPE_WAIT.times; ) {
    try {
      at += writeSync(2, bytes, at);
    } catch (error) {
      if (systemCode(error) !== 'EAGAIN') break;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, FULL_PIPE_WAIT.ms);
      waits++;
    }
  }
  (rest.find((each) => typeof each === 'function') as (() => void) | undefined)?.();
  return true;
}
