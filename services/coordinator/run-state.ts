import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { addTally, MAX_NAMED_PER_JOB } from '../core/job/tally.ts';
import { stageName, stageNamed, taskIdOf } from '../core/job/tasks.ts';
import {
  type Heartbeat,
  type RunEvent,
  type Stage,
  type StageProgress,
  TallySchema,
  type TaskFinished,
  type TaskResult,
  TaskResultSchema,
  type Work,
} from '../lib/messages.ts';
import { STAGE_NAMES, type StageName } from '../lib/queue/routing.ts';
import { AttemptCounts } from './attempt-counts.ts';
import { StageState } from './stage-state.ts';

const STRAGGLER_FACTOR = 4;
const STRAGGLER_MIN_MS = 5000;

/**
 * What is known of one run: a fold of its events that gives the same answer in any order and with
 * any repeats. It is only a cache, and costs a constant amount for each task.
 */
export class RunState {
  /** Includes splits that may yet be found to overlap; the job's final tally has the exact figures. */
  readonly tally = create(TallySchema);
  readonly inputsFound = new Set<number>();
  /** By the id that each will have: list work that waits for these tasks. */
  readonly #sequels = new Map<string, { work: Work; awaited: string[] }>();
  /** Grows with every event that changed something. */
  version = 0;
  readonly #stages = Object.fromEntries(STAGE_NAMES.map((name) => [name, new StageState(stageNamed(name))])) as Record<
    StageName,
    StageState
  >;
  readonly #attempts = new AttemptCounts();
  readonly #keepsDetail: boolean;
  #named = 0;

  /** An estimate needs each task's time and usage, and has few tasks. */
  constructor({ keepsDetail = false } = {}) {
    this.#keepsDetail = keepsDetail;
  }

  stage(name: StageName): StageState {
    return this.#stages[name];
  }

  apply({ kind }: RunEvent): void {
    if (kind.case === 'finished') this.#finish(kind.value);
    else if (kind.case === 'pulse') this.#hear(kind.value);
    else if (kind.case === 'attempt') {
      if (!this.isDone(kind.value.taskId)) this.#attempts.apply(kind.value);
    } else if (kind.case === 'planned') {
      const stage = this.#of(kind.value.stage);
      if (!stage.isPlanned) this.version++;
      stage.isPlanned = true;
      for (const id of kind.value.taskIds) stage.expect(id, kind.value.phase);
    }
  }

  /** More objects may yet be found. */
  get isListing(): boolean {
    for (const id of this.#sequels.keys()) if (this.knows(id)) this.#sequels.delete(id);
    return this.hasPending('list') || this.#sequels.size > 0;
  }

  /** The sequels that have nothing left to wait for. */
  dueSequels(): Work[] {
    const waiting = this.isListing ? [...this.#sequels.values()] : [];
    for (const { awaited } of waiting)
      while (awaited.length > 0 && this.isDone(awaited.at(-1) as string)) awaited.pop();
    return waiting.filter(({ awaited }) => awaited.length === 0).map(({ work }) => work);
  }

  isPlanned(stage: StageName): boolean {
    return this.#stages[stage].isPlanned;
  }

  hasPending(stage: StageName): boolean {
    return this.#stages[stage].pending.size > 0;
  }

  isDone(taskId: string): boolean {
    return STAGE_NAMES.some((stage) => this.#stages[stage].results.has(taskId));
  }

  /** It has been queued, or is done. */
  knows(taskId: string): boolean {
    return this.isDone(taskId) || STAGE_NAMES.some((stage) => this.#stages[stage].pending.has(taskId));
  }

  *results(stage: StageName): Generator<TaskResult> {
    for (const taskId of this.#stages[stage].results.keys()) yield this.result(taskId);
  }

  /** Of a task that is done. */
  result(taskId: string): TaskResult {
    const [encoded] = STAGE_NAMES.flatMap((stage) => this.#stages[stage].results.get(taskId) ?? []);
    return fromBinary(TaskResultSchema, Buffer.from(encoded as string, 'latin1'));
  }

  /** The attempts that count towards --max-attempts. */
  spoiltAttempts(taskId: string): number {
    return this.#attempts.countSpoilt(taskId, Math.min(...STAGE_NAMES.map((name) => this.#stages[name].liveSinceMs)));
  }

  /** The object that a parse task was last heard to be reading. */
  lastReading(taskId: string): string | undefined {
    return this.#stages.parse.running.get(taskId)?.heartbeat.reading;
  }

  /** Whether the attempt is far slower than its phase's other tasks, with none of them left waiting. */
  isStraggling(heartbeat: Heartbeat): boolean {
    const stage = this.#of(heartbeat.stage);
    const usualMs = stage.usualMsOf(heartbeat.taskId);
    if (usualMs === undefined || stage.pending.size > stage.running.size) return false;
    return heartbeat.runningMs > Math.max(STRAGGLER_MIN_MS, STRAGGLER_FACTOR * usualMs);
  }

  heartbeatPauseMs(stage: Stage): number {
    return this.#of(stage).heartbeatPauseMs;
  }

  bytesDone(): bigint {
    const { bytesRead, bytesFiltered, bytesDamaged, bytesListed } = this.tally;
    const running = this.#stages.parse.liveHeartbeats().reduce((sum, { bytesDone }) => sum + bytesDone, 0n);
    const done = bytesRead + bytesFiltered + bytesDamaged + running;
    return BigInt(Math.min(Number(done), Number(bytesListed)));
  }

  progress(): StageProgress[] {
    return STAGE_NAMES.map((name) => this.#stages[name].progress());
  }

  #hear(heartbeat: Heartbeat): void {
    const stage = this.#of(heartbeat.stage);
    const { results, running } = stage;
    if (results.has(heartbeat.taskId)) return;
    stage.attendedMs = Date.now();
    this.#attempts.hear(heartbeat.taskId, heartbeat.attempt);
    if (!Number.isFinite(stage.firstMs)) stage.firstMs = Date.now() - heartbeat.runningMs;
    const reading = heartbeat.reading || (running.get(heartbeat.taskId)?.heartbeat.reading ?? '');
    running.set(heartbeat.taskId, { heartbeat: { ...heartbeat, reading }, heardMs: Date.now() });
  }

  #finish({ result, wasReused }: TaskFinished): void {
    if (!result || this.isDone(result.taskId)) return;
    const stage = this.#of(result.stage);
    for (const child of result.spawned) this.#of(child.stage).expect(child.id);
    if (result.sequel)
      this.#sequels.set(taskIdOf(result.sequel), { work: result.sequel, awaited: result.spawned.map(({ id }) => id) });
    for (const input of result.inputsFound) this.inputsFound.add(input);
    addTally(this.tally, result.tally);
    stage.finish(result);
    this.#attempts.forget(result.taskId);
    stage.results.set(result.taskId, Buffer.from(toBinary(TaskResultSchema, this.#slimmed(result))).toString('latin1'));
    if (wasReused) stage.reused++;
    else stage.account(result);
    this.version++;
  }

  /** Keeps what planning will need. Twice the job's names are kept, as some splits will be dropped. */
  #slimmed(result: TaskResult): TaskResult {
    const { taskId, stage, blobs, coverage, tally, stretches, jsonTypes, part, spawned, spawnedInOrder, sequel } =
      result;
    const skipped = tally?.skipped.slice(0, Math.max(0, 2 * MAX_NAMED_PER_JOB - this.#named)) ?? [];
    this.#named += skipped.length;
    const kept = this.#keepsDetail
      ? result
      : { taskId, stage, blobs, coverage, stretches, jsonTypes, part, spawned, spawnedInOrder, sequel };
    return create(TaskResultSchema, { ...kept, $typeName: undefined, tally: tally && { ...tally, skipped } });
  }

  #of(stage: Stage): StageState {
    return this.#stages[stageName(stage)];
  }
}
