import { create } from '@bufbuild/protobuf';
import {
  type Heartbeat,
  type Stage,
  type StageProgress,
  StageProgressSchema,
  type TaskResult,
  type TaskSpan,
  TaskSpanSchema,
  type WorkerLoad,
  WorkerLoadSchema,
} from '../lib/messages.ts';
import { sumOf } from '../lib/util/sum.ts';
import { Timeline } from './timeline.ts';

/** An attempt that is this late with a heartbeat is no longer counted as running. */
const HEARTBEAT_GRACE_MS = 3000;
const HEARTBEATS_PER_SECOND = 500;
/** Keeps cancelling quick, at the price of more heartbeats past 2,500 running tasks. */
const MAX_HEARTBEAT_PAUSE_MS = 5000;

const MAX_RUNNING_SHOWN = 40;
/** For showing. A second try needs more: see RunState. */
const STRAGGLER = { factor: 3, minMs: 1000 };

/** What one worker process has done in one stage. */
export interface WorkerStats {
  stage: Stage;
  machine: string;
  machineCores: number;
  cores: number;
  tasks: number;
  coreSeconds: number;
  firstMs: number;
  lastMs: number;
}

export interface Phase {
  tasks: number;
  tasksDone: number;
  /** Those that this run did. The figures below are theirs. */
  tasksTimed: number;
  taskMs: number;
  coreSeconds: number;
  bytesPassed: number;
  firstMs: number;
  lastMs: number;
}

/** What is known of one stage of a run. */
export class StageState {
  readonly stage: Stage;
  isPlanned = false;
  /** With the phase of each. */
  readonly pending = new Map<string, string>();
  /** Listing and parsing each have one, with no name. */
  readonly phases = new Map<string, Phase>();
  /** Encoded, in one-byte strings: a message takes ten times the memory, and a small Uint8Array twice. */
  readonly results = new Map<string, string>();
  readonly running = new Map<string, { heartbeat: Heartbeat; heardMs: number }>();
  readonly workerStats = new Map<string, WorkerStats>();
  readonly #timeline = new Timeline();
  reused = 0;
  taskMs = 0;
  coreSeconds = 0;
  s3Reads = 0;
  s3Writes = 0;
  firstMs = Number.POSITIVE_INFINITY;
  lastMs = 0;
  /** When a worker was last heard from, or when tasks came after there had been none. */
  attendedMs = 0;

  constructor(stage: Stage) {
    this.stage = stage;
  }

  expect(taskId: string, phase = ''): void {
    if (this.results.has(taskId) || this.pending.has(taskId)) return;
    if (this.pending.size === 0) this.attendedMs = Date.now();
    this.pending.set(taskId, phase);
    this.#phaseNamed(phase).tasks++;
  }

  finish({ taskId, phase }: TaskResult): void {
    this.expect(taskId, phase);
    this.#phaseNamed(this.pending.get(taskId) as string).tasksDone++;
    this.pending.delete(taskId);
    this.running.delete(taskId);
    this.attendedMs = Date.now();
  }

  tasksOf(phase: string): number {
    return this.phases.get(phase)?.tasks ?? 0;
  }

  /** The mean time of the tasks like this pending one, if any has been timed. */
  usualMsOf(taskId: string): number | undefined {
    const phase = this.phases.get(this.pending.get(taskId) ?? '');
    return phase?.tasksTimed ? phase.taskMs / phase.tasksTimed : undefined;
  }

  /** For a task that this run did, and did not find done. */
  account(result: TaskResult): void {
    const { worker, phase: phaseName, blobs, startMs, endMs, usage } = result;
    this.#timeline.add(result);
    const { machine = worker, machineCores = 0, cores = 0, coreSeconds = 0, s3Reads = 0, s3Writes = 0 } = usage ?? {};
    const stats = this.workerStats.get(worker) ?? {
      stage: this.stage,
      machine,
      machineCores,
      cores,
      tasks: 0,
      coreSeconds: 0,
      firstMs: startMs,
      lastMs: endMs,
    };
    this.workerStats.set(worker, stats);
    stats.tasks++;
    const phase = this.#phaseNamed(phaseName);
    phase.tasksTimed++;
    phase.bytesPassed += sumOf(blobs, ({ plainBytes }) => plainBytes);
    phase.taskMs += endMs - startMs;
    for (const total of [this, stats, phase]) {
      total.coreSeconds += coreSeconds;
      total.firstMs = Math.min(total.firstMs, startMs);
      total.lastMs = Math.max(total.lastMs, endMs);
    }
    this.taskMs += endMs - startMs;
    this.s3Reads += s3Reads;
    this.s3Writes += s3Writes;
  }

  get seconds(): number {
    return Math.max(0, this.lastMs - this.firstMs) / 1000;
  }

  get heartbeatPauseMs(): number {
    return Math.min(MAX_HEARTBEAT_PAUSE_MS, (this.running.size * 1000) / HEARTBEATS_PER_SECOND);
  }

  /** An attempt that was last heard before this has fallen silent. */
  get liveSinceMs(): number {
    return Date.now() - this.heartbeatPauseMs - HEARTBEAT_GRACE_MS;
  }

  /** For how long it has had tasks that no worker is at. */
  get waitingMs(): number {
    return this.pending.size > 0 && this.attendedMs < this.liveSinceMs ? Date.now() - this.attendedMs : 0;
  }

  liveHeartbeats(): Heartbeat[] {
    const since = this.liveSinceMs;
    return [...this.running.values()].filter(({ heardMs }) => heardMs > since).map(({ heartbeat }) => heartbeat);
  }

  progress(): StageProgress {
    return create(StageProgressSchema, {
      stage: this.stage,
      tasks: this.pending.size + this.results.size,
      tasksDone: this.results.size,
      tasksRunning: this.liveHeartbeats().length,
      waitingSeconds: Math.floor(this.waitingMs / 1000),
      tasksReused: this.reused,
      seconds: this.seconds,
      taskSeconds: this.taskMs / 1000,
      workers: this.workerStats.size,
      coreSeconds: this.coreSeconds,
      startMs: Number.isFinite(this.firstMs) ? this.firstMs : 0,
      bytesPassed: sumOf(this.phases.values(), (phase) => phase.bytesPassed),
      phases: [...this.phases]
        .filter(([name]) => name !== '')
        .map(([name, { tasks, tasksDone, taskMs, coreSeconds, bytesPassed, firstMs, lastMs }]) => ({
          name,
          tasks,
          tasksDone,
          seconds: Math.max(0, lastMs - firstMs) / 1000,
          taskSeconds: taskMs / 1000,
          coreSeconds,
          bytesPassed,
        })),
    });
  }

  spans(): TaskSpan[] {
    const endMs = Date.now();
    const running = this.liveHeartbeats()
      .sort((a, b) => b.runningMs - a.runningMs)
      .slice(0, MAX_RUNNING_SHOWN)
      .map(({ taskId, runningMs, worker, reading: input }) => {
        const startMs = (this.running.get(taskId)?.heardMs ?? endMs) - runningMs;
        const task = { stage: this.stage, phase: this.pending.get(taskId), worker, input };
        return create(TaskSpanSchema, { ...task, startMs, endMs, isUnfinished: true });
      });
    return [...this.#timeline.spans(), ...running].map((span) => ({ ...span, isStraggler: this.#isStraggler(span) }));
  }

  #isStraggler({ phase, startMs, endMs, isUnfinished }: TaskSpan): boolean {
    const { taskMs = 0, tasksTimed = 0 } = this.phases.get(phase) ?? {};
    const ownMs = endMs - startMs;
    const [othersMs, others] = isUnfinished ? [taskMs, tasksTimed] : [taskMs - ownMs, tasksTimed - 1];
    return others > 1 && ownMs > Math.max(STRAGGLER.minMs, (STRAGGLER.factor * othersMs) / others);
  }

  loads(most: number): WorkerLoad[] {
    const running = new Map<string, number>();
    for (const { worker } of this.liveHeartbeats()) running.set(worker, (running.get(worker) ?? 0) + 1);
    return [...new Set([...running.keys(), ...this.workerStats.keys()])]
      .sort()
      .slice(0, most)
      .map((id) => {
        const stats = this.workerStats.get(id);
        return create(WorkerLoadSchema, {
          id,
          stage: this.stage,
          cores: stats?.cores,
          tasksRunning: running.get(id),
          tasksDone: stats?.tasks,
          utilisation: stats && utilisationOf([stats]),
        });
      });
  }

  #phaseNamed(name: string): Phase {
    const counts = { tasks: 0, tasksDone: 0, tasksTimed: 0, taskMs: 0, coreSeconds: 0, bytesPassed: 0 };
    const phase = this.phases.get(name) ?? { ...counts, firstMs: Number.POSITIVE_INFINITY, lastMs: 0 };
    this.phases.set(name, phase);
    return phase;
  }
}

/** The core time that these workers had at hand. Processes on one machine share its cores. */
export function machineCoreSeconds(workerStats: Iterable<WorkerStats>): number {
  return machinesOf(workerStats).reduce(
    (sum, { cores, firstMs, lastMs }) => sum + (cores * (lastMs - firstMs)) / 1000,
    0,
  );
}

/** Workers of one stage add their cores, up to what the machine has. Those of different stages take turns. */
export function machinesOf(workerStats: Iterable<WorkerStats>): Pick<WorkerStats, 'cores' | 'firstMs' | 'lastMs'>[] {
  const machines = new Map<string, Pick<WorkerStats, 'cores' | 'firstMs' | 'lastMs'>>();
  const stageCores = new Map<string, number>();
  for (const stats of workerStats) {
    const { cores, firstMs, lastMs } = machines.get(stats.machine) ?? stats;
    const place = `${stats.stage} ${stats.machine}`;
    const together = (stageCores.get(place) ?? 0) + stats.cores;
    stageCores.set(place, together);
    machines.set(stats.machine, {
      cores: Math.min(stats.machineCores || stats.cores, Math.max(cores, together)),
      firstMs: Math.min(firstMs, stats.firstMs),
      lastMs: Math.max(lastMs, stats.lastMs),
    });
  }
  return [...machines.values()];
}

export function utilisationOf(workerStats: WorkerStats[]): number {
  return Math.min(
    1,
    workerStats.reduce((sum, { coreSeconds }) => sum + coreSeconds, 0) / machineCoreSeconds(workerStats) || 0,
  );
}
