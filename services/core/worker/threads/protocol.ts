import type { MessagePort } from 'node:worker_threads';
import type { ErrorCode } from '../../../lib/errors.ts';
import type { StorageSettings } from '../../work-store/job-context.ts';
import type { Attempt, Outcome } from '../handler.ts';

// The messages between a worker's main thread and its task threads. All but one name the attempt they are about.

export interface ThreadData {
  storage: StorageSettings;
  mainThread: MessagePort;
}

/** An attempt as a thread sees it. */
export interface ThreadAttempt extends Omit<Attempt, 'claimOutput' | 'progress'> {
  watch: Float64Array;
  /** How many it may keep busy. */
  cores: number;
}

export type RunArguments = Pick<
  ThreadAttempt,
  'task' | 'name' | 'scratch' | 'memoryBytes' | 'isSuspect' | 'watch' | 'cores'
>;
export type ThreadRequest = 'pace' | 'sendHeartbeat';

export type ToThread =
  | { kind: 'run'; name: string; args: RunArguments }
  | { kind: 'abort'; name: string }
  | { kind: 'exit' }
  | { kind: 'reply'; name: string; error?: string };

export type FromThread =
  | { kind: 'done'; name: string; outcome: Outcome }
  | { kind: 'failed'; name: string; message: string; stack?: string; code?: ErrorCode; systemCode?: string }
  /** Answered in order, with `reply`. */
  | { kind: 'request'; name: string; request: ThreadRequest };
