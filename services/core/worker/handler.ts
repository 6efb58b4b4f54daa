import type { Blob, Candidate, Coverage, Stretch, Tally, Task, Work, Written } from '../../lib/messages.ts';
import type { StageName } from '../../lib/queue/routing.ts';
import type { JobContext } from '../work-store/job-context.ts';

/** Ends an attempt through the fault of another task or service, so it is not counted against this task. */
export class Interrupted extends Error {}

/** One try at a task. Whatever it writes counts only if its outcome is committed. */
export interface Attempt {
  task: Task;
  job: JobContext;
  /** Unique to this attempt: the stem of its blobs' names. */
  name: string;
  /** An empty local folder, removed afterwards. */
  scratch: string;
  /** This attempt's share of the memory budget. */
  memoryBytes: number;
  signal: AbortSignal;
  /** Earlier attempts have died, so each object should be named in a heartbeat before it is read, to name the culprit. */
  isSuspect: boolean;
  progress(bytesDone: number, reading: string): void;
  /** Resolves once a coordinator has the latest progress. */
  sendHeartbeat(): Promise<void>;
  /** Awaited before each request to the inputs. */
  pace(): Promise<void>;
  /** Resolves when the result may be put in place, and fails if the job was cancelled first. */
  claimOutput(): Promise<void>;
}

/** What a task needs that only reads and writes the work store. */
export type WorkAttempt = Pick<Attempt, 'task' | 'job' | 'name' | 'scratch' | 'memoryBytes' | 'signal'>;

export interface Outcome {
  tally?: Tally;
  jsonTypes?: number[];
  part?: Written;
  stretches?: Stretch[];
  blobs?: Blob[];
  spawned?: Work[];
  /** What the spawned tasks read comes in input order. */
  spawnedInOrder?: boolean;
  /** List work for when the spawned tasks are done. */
  sequel?: Work;
  coverage?: Coverage;
  inputsFound?: number[];
  candidates?: Candidate[];
}

/** What makes a worker a lister, a parser, an aggregator or a publisher. */
export interface StageHandler {
  stage: StageName;
  /** Tasks at a time. */
  slots: number;
  run(attempt: Attempt): Promise<Outcome>;
  /** Gets ready for this many cores' worth of tasks. */
  warmUp?(cores: number): void;
  close?(): Promise<void>;
}
