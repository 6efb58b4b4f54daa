import { create, type MessageInitShape } from '@bufbuild/protobuf';
import { timestampMs, timestampNow } from '@bufbuild/protobuf/wkt';
import { secondsOf } from '../core/job/job-facts.ts';
import { withReasons } from '../core/job/tally.ts';
import { phaseOf, stageName, stageNamed, taskIdOf } from '../core/job/tasks.ts';
import type { StoredJob } from '../core/work-store/job-context.ts';
import type { Verdict, WorkStore } from '../core/work-store/work-store.ts';
import { SPAN_BUDGET, sendTasks } from '../core/worker/spawn.ts';
import { hasCode, isDiskFull, isWorthRetrying, messageOf } from '../lib/errors.ts';
import {
  type AttemptChanged,
  type Heartbeat,
  type Job,
  JobSchema,
  JobState,
  RunEventSchema,
  type TaskFinished,
  type TaskSpan,
  Trial,
  type Work,
} from '../lib/messages.ts';
import type { Bus, Following } from '../lib/queue/bus.ts';
import { type RunKey, STAGE_NAMES, type StageName, stageOf } from '../lib/queue/routing.ts';
import type { Log } from '../lib/telemetry/log.ts';
import { type Tracer, traceIdOf } from '../lib/telemetry/tracer.ts';
import { observed, waitAtMost } from '../lib/util/async.ts';
import { Planner } from './planner/planner.ts';
import { abortUploads, findPublished } from './publication.ts';
import { RunState } from './run-state.ts';
import { usageOf } from './usage.ts';

const MAX_STEP_FAILURES = 5;
const MAX_WORKERS_SHOWN = { list: 20, parse: 120, aggregate: 50, publish: 10 };
/** How long the news of a job's end waits for its work files to be cleared. */
const TIDY_WAIT_MS = 2000;

/** Hears what happens, for metrics and events. With several coordinators it may hear a thing twice. */
export interface Observer {
  taskFinished(finished: TaskFinished): void;
  /** A run has begun or ended. */
  jobChanged(job: Job): void;
}

export interface RunServices {
  observer?: Observer;
  /** Why no machine can be started for a stage, if that is known. */
  whyNoWorker?(stage: StageName): string | undefined;
  bus: Bus;
  store: WorkStore;
  tracer: Tracer;
  log: Log;
  /** Called when this run should be forgotten, and the work store asked what became of the job. */
  onOver(run: JobRun): void;
  tidy(ended: Job): Promise<void>;
}

type EventKind = NonNullable<MessageInitShape<typeof RunEventSchema>['kind']>;
const eventOf = (kind: EventKind) => create(RunEventSchema, { kind } as MessageInitShape<typeof RunEventSchema>);

/** Drives one run of a job. Several coordinators may drive the same run: each act is safe to repeat. */
export class JobRun {
  readonly key: RunKey;
  readonly job: StoredJob;
  readonly runState: RunState;
  readonly #services: RunServices;
  readonly #planner: Planner;
  readonly #log: Log;
  #following: Following | undefined;
  #advancing: Promise<void> = Promise.resolve();
  #isAdvanceDue = false;
  #stepFailures = 0;
  #ending: Promise<void> | undefined;
  /** An ending that the work store would not take. */
  #unsaved: Job | undefined;
  #isClosed = false;

  static async open(job: StoredJob, run: number, services: RunServices): Promise<JobRun> {
    const opened = new JobRun(job, run, services);
    opened.#following = await services.bus.logs.follow(opened.key, (event) => {
      opened.runState.apply(event);
      if (event.kind.case === 'ended') services.onOver(opened);
      else if (event.kind.case !== 'pulse' && opened.#following) void opened.advance();
    });
    void opened.advance();
    return opened;
  }

  private constructor(job: StoredJob, run: number, services: RunServices) {
    this.key = { jobId: job.record.id, run };
    this.job = job;
    this.runState = new RunState({ keepsDetail: job.record.trial === Trial.ESTIMATE });
    this.#planner = new Planner(job, this.runState);
    this.#services = services;
    this.#log = services.log.child({ ...this.key, traceId: traceIdOf(job.record.traceContext, job.record.id) });
  }

  get isEnding(): boolean {
    return this.#ending !== undefined;
  }

  snapshot(): Job {
    const { id, spec, createTime, traceContext } = this.job.record;
    const { runState } = this;
    const progress = {
      stages: runState.progress(),
      tally: withReasons(runState.tally, this.job.outputs),
      bytesDone: runState.bytesDone(),
      usage: usageOf(runState, this.job),
      workers: STAGE_NAMES.flatMap((name) => runState.stage(name).loads(MAX_WORKERS_SHOWN[name])),
      isTrial: this.job.record.trial !== Trial.UNSPECIFIED,
    };
    for (const stage of progress.stages.filter(({ waitingSeconds }) => waitingSeconds > 0))
      stage.waitingCause = this.#services.whyNoWorker?.(stageName(stage.stage)) ?? '';
    const known = { id, spec, createTime, traceId: traceIdOf(traceContext, id), run: this.key.run };
    return this.#unsaved ?? create(JobSchema, { ...known, ...progress, state: JobState.RUNNING });
  }

  timeline(): TaskSpan[] {
    return STAGE_NAMES.flatMap((name) => this.runState.stage(name).spans());
  }

  noteHeartbeat(heartbeat: Heartbeat): void {
    const event = eventOf({ case: 'pulse', value: heartbeat });
    this.runState.apply(event);
    this.#services.bus.logs.broadcast(this.key, event);
  }

  /** The log is for other coordinators, and the worker need not wait for it. */
  noteAttempt(change: AttemptChanged): void {
    const event = eventOf({ case: 'attempt', value: change });
    this.runState.apply(event);
    void observed(this.#services.bus.logs.append(this.key, event));
  }

  async finishTask(finished: TaskFinished): Promise<void> {
    const isNews = !this.runState.isDone(finished.result?.taskId ?? '');
    await this.#record({ case: 'finished', value: finished });
    if (isNews) this.#services.observer?.taskFinished(finished);
    void this.advance();
  }

  /** Takes every step that is due. Calls that arrive meanwhile share one more round. Never fails. */
  advance(): Promise<void> {
    if (this.#isAdvanceDue) return this.#advancing;
    this.#isAdvanceDue = true;
    this.#advancing = this.#advancing.then(() => {
      this.#isAdvanceDue = false;
      return this.#takeSteps().catch((error) => this.#log.warn({ error: messageOf(error) }, 'cannot advance the job'));
    });
    return this.#advancing;
  }

  /** Ends the run, unless the verdict that it returns is another. */
  async cancel(): Promise<Verdict> {
    const verdict = await this.#decideToStop();
    if (verdict === 'stop') await this.#end(JobState.CANCELLED, '');
    return verdict;
  }

  async failTask(taskId: string, error: string): Promise<void> {
    if (this.#planner.defersFailure(taskId, error)) return this.advance();
    return this.fail(
      error,
      STAGE_NAMES.find((name) => this.runState.stage(name).pending.has(taskId)),
    );
  }

  /** A job whose result is in place has succeeded, whatever went wrong afterwards. */
  async fail(
    error: string,
    stage = STAGE_NAMES.findLast((name) => this.runState.stage(name).phases.size > 0),
  ): Promise<void> {
    const where = stage && { failedStage: stageNamed(stage) };
    const verdict = await this.#decideToStop();
    if (verdict === 'stop') await this.#end(JobState.FAILED, error, where);
    if (verdict !== 'publish' || this.isEnding) return;
    await this.#abortUploads();
    const { tally, caveat } = await findPublished(this.job);
    await (tally ? this.#end(JobState.SUCCEEDED, '', { tally }) : this.#end(JobState.FAILED, error + caveat, where));
  }

  replay(): Promise<void> | undefined {
    return this.#following?.replay();
  }

  /** Tells the other coordinators to look in the work store. */
  broadcastOver(): void {
    this.#services.bus.logs.broadcast(this.key, eventOf({ case: 'ended', value: {} }));
    this.#services.onOver(this);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#following?.stop();
    await this.#ending?.catch(() => {});
  }

  async #takeSteps(): Promise<void> {
    if (this.#unsaved) return this.#save(this.#unsaved);
    try {
      while (!this.#isClosed && !this.isEnding) {
        const step = await this.#planner.nextStep();
        if (step.kind === 'wait') break;
        if (step.kind === 'succeed') await this.#end(JobState.SUCCEEDED, '', step);
        else if (!(await this.#plan(step.works))) return;
      }
      this.#stepFailures = 0;
    } catch (error) {
      if (isWorthRetrying(error) && ++this.#stepFailures < MAX_STEP_FAILURES) throw error;
      await this.fail(messageOf(error));
    }
  }

  /**
   * Queues first and logs second: a coordinator that dies between them leaves the step to be taken again.
   * So does one that cannot reach the bus, which is no fault of the job's; it returns false.
   */
  async #plan(works: Work[]): Promise<boolean> {
    const [stage, phase] = [stageOf(works[0]), phaseOf(works[0])];
    const { store, bus, tracer } = this.#services;
    const origin = {
      ...this.key,
      workStore: store.url,
      traceContext: this.job.record.traceContext,
      spanBudget: Math.max(0, SPAN_BUDGET - (stage === 'parse' ? 0 : this.runState.stage(stage).tasksOf(phase))),
    };
    try {
      await sendTasks(works, origin, { tasks: bus.tasks, tracer });
      await this.#record({
        case: 'planned',
        value: { stage: stageNamed(stage), phase, taskIds: works.map((work) => taskIdOf(work)) },
      });
    } catch (error) {
      if (!hasCode(error, 'unavailable')) throw error;
      this.#log.warn({ error: error.message }, 'cannot queue tasks');
      return false;
    }
    this.#log.info({ stage, phase: phase || undefined, tasks: works.length }, 'tasks planned');
    const isFirst = works.some(({ kind }) => kind.case === 'list' && !kind.value.scope.case);
    if (isFirst && !this.isEnding) {
      const { spec, trial } = this.job.record;
      this.#log.info(
        { analysis: spec?.analysis, input: spec?.inputs[0], isTrial: trial > 0 || undefined },
        'job started',
      );
      bus.logs.broadcastStart(this.key);
      this.#services.observer?.jobChanged(this.snapshot());
    }
    return true;
  }

  #decideToStop(): Promise<Verdict> {
    return this.#services.store
      .decide(this.key, 'stop')
      .catch((failure) => (isDiskFull(failure) ? 'stop' : Promise.reject(failure)));
  }

  async #abortUploads(): Promise<void> {
    await abortUploads(this.job).catch((error) =>
      this.#log.warn({ error: messageOf(error) }, 'cannot abort an upload'),
    );
  }

  async #record(kind: EventKind): Promise<void> {
    const event = eventOf(kind);
    await this.#services.bus.logs.append(this.key, event);
    this.runState.apply(event);
  }

  #end(
    state: JobState,
    error: string,
    { tally, projection, failedStage = 0 }: Partial<Pick<Job, 'tally' | 'projection' | 'failedStage'>> = {},
  ): Promise<void> {
    const timeline = this.timeline();
    const job = { ...this.snapshot(), state, error, projection, failedStage, timeline, endTime: timestampNow() };
    if (tally) Object.assign(job, { tally: withReasons(tally, this.job.outputs), bytesDone: tally.bytesListed });
    for (const stage of [...job.stages, ...job.workers]) stage.tasksRunning = 0;
    for (const stage of job.stages) Object.assign(stage, { waitingSeconds: 0, waitingCause: '' });
    this.#ending ??= this.#save(job).catch((failure) => {
      this.#unsaved = job;
      this.#log.error({ error: messageOf(failure) }, "cannot record the job's end");
    });
    return this.#ending;
  }

  async #save(job: Job): Promise<void> {
    const { store, tracer } = this.#services;
    // A run that took over from another may end before it gets as far as that one did.
    if (this.runState.isPlanned('publish') || this.key.run > 1) await this.#abortUploads();
    const ended = await store.endRun(job).catch(async (error) => {
      if (!isDiskFull(error)) throw error;
      await this.job.files.clear();
      return store.endRun(job);
    });
    const { traceContext: parent, createTime } = this.job.record;
    const attributes = { 'bucketmill.job.id': job.id, 'bucketmill.analysis': job.spec?.analysis ?? '' };
    const startMs = createTime && timestampMs(createTime);
    tracer
      .start('job', { kind: 'internal', parent, attributes, startMs })
      .end(ended.error ? { error: { type: 'failed', message: ended.error } } : {});
    const outcome = {
      state: JobState[ended.state],
      error: ended.error || undefined,
      rows: Number(ended.tally?.rows ?? 0),
    };
    this.#log.info({ ...outcome, seconds: secondsOf(ended), isTrial: ended.isTrial || undefined }, 'job ended');
    this.#services.observer?.jobChanged(ended);
    await waitAtMost(TIDY_WAIT_MS, this.#services.tidy(ended));
    this.broadcastOver();
  }
}
