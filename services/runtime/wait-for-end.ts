import { hasCode } from '../lib/errors.ts';
import { type Job, JobState } from '../lib/messages.ts';
import { pause } from '../lib/util/async.ts';
import { Retries, type RetryPolicy } from '../lib/util/retry.ts';
import type { Session } from './session.ts';

const PAUSE = { firstDelayMs: 1000, maxDelayMs: 1000 };
/** A process restarts within a minute, and a machine is replaced within a quarter of an hour. */
const RECONNECTS: Record<'local' | 'remote', RetryPolicy> = {
  local: { ...PAUSE, attempts: 80 },
  remote: { ...PAUSE, attempts: 1200, maxElapsedMs: 15 * 60_000 },
};

interface Watcher {
  onProgress?(job: Job): void;
  /** Called once each time that the coordinator stops answering. */
  onLost?(): void;
}

/** Waits for a coordinator that is lost on the way, but not for one that has never answered. */
export async function waitForEnd({ client, isRemote }: Session, id: string, watcher: Watcher = {}): Promise<Job> {
  let hasAnswered = false;
  let retries: Retries | undefined;
  for (;;) {
    try {
      for await (const { job } of client.watchJob({ id })) {
        [hasAnswered, retries] = [true, undefined];
        if (job?.state !== JobState.RUNNING) return job as Job;
        watcher.onProgress?.(job);
      }
      await pause(PAUSE.firstDelayMs);
    } catch (error) {
      if (!hasAnswered || !hasCode(error, 'unavailable')) throw error;
      if (!retries) watcher.onLost?.();
      retries ??= new Retries(RECONNECTS[isRemote ? 'remote' : 'local']);
      await retries.waitAfter(error);
    }
  }
}
