import { create, type MessageInitShape } from '@bufbuild/protobuf';
import { timestampMs, timestampNow } from '@bufbuild/protobuf/wkt';
import { isDiskFull, isWorthRetrying, messageOf } from '../lib/errors.ts';
import {
  type Job,
  JobSchema,
  JobState,
  type Pulse,
  RunEventSchema,
  type TaskFinished,
  Trial,
  type Work,
} from '../lib/messages.ts';
import type { Bus, Following } from '../lib/queue/bus.ts';
import type { Log } from '../lib/telemetry/log.ts';
import { type Tracer, traceIdOf } from '../lib/telemetry/tracer.ts';
import { waitAtMost } from '../lib/util/async.ts';
import type { JobContext } from '../lib/work/job-context.ts';
import { type RunKey, STAGE_NAMES, type StageName, stageNamed } from '../lib/work/tasks.ts';
import type { WorkStore } from '../lib/work/work-store.ts';
import { SPAN_BUDGET, toEnvelopes } from '../lib/worker/spawn.ts';
import { Ledger } from './ledger.ts';
import { nextStep } from './next-step.ts';
import { abortUploads, tidyUp } from './tidy.ts';
import { usageOf } from './usage.ts';

const MAX_STEP_FAILURES = 5;
const MOST_WORKERS_SHOWN = { list: 20, parse: 120, aggregate: 50, publish: 10 };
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
  bus: Bus;
  store: WorkStore;
  tracer: Tracer;
  log: Log;
  /** Called when this run should be forgotten, and the work store asked what became of the job. */
  onOver(run: JobRun): void;
}

type EventKind = NonNullable<MessageInitShape<typeof RunEventSchema>['kind']>;
const eventOf = (kind: EventKind) => create(RunEventSchema, { kind } as MessageInitShape<typeof RunEventSchema>);

/** Drives one run of a job. Several coordinators may drive the same run: each act is safe to repeat. */
export class JobRun {
  readonly key: RunKey;
  readonly job: JobContext;
  readonly ledger: Ledger;
  readonly #services: RunServices;
  readonly #log: Log;
  #following: Following | undefined;
  #advancing: Promise<void> = Promise.resolve();
  #isAdvanceDue = false;
  #stepFailures = 0;
  #ending: Promise<void> | undefined;
  /** An ending that the work store would not take. */
  #unsaved: Job | undefined;
  #isClosed = false;

  static async open(job: JobContext, run: number, services: RunServices): Promise<JobRun> {
    const opened = new JobRun(job, run, services);
    opened.#following = await services.bus.logs.follow(opened.key, (event) => {
      opened.ledger.apply(event);
      if (event.kind.case === 'ended') services.onOver(opened);
      else if (event.kind.case !== 'pulse' && opened.#following) void opened.advance();
    });
    void opened.advance();
    return opened;
  }

  private constructor(job: JobContext, run: number, services: RunServices) {
    this.key = { jobId: job.record.id, run };
    this.job = job;
    this.ledger = new Ledger({ keepsDetail: job.record.trial === Trial.ESTIMATE });
    this.#services = services;
    this.#log = services.log.child({ ...this.key, traceId: traceIdOf(job.record.traceContext) });
  }

  get isEnding(): boolean {
    return this.#ending !== undefined;
  }

  snapshot(): Job {
    const { id, spec, createTime, traceContext } = this.job.record;
    const { ledger } = this;
    const progress = {
      stages: ledger.progress(),
      tally: ledger.tally,
      bytesDone: ledger.bytesDone(),
      usage: usageOf(ledger, this.job.options),
      workers: STAGE_NAMES.flatMap((name) => ledger.stage(name).loads(MOST_WORKERS_SHOWN[name])),
      isTrial: this.job.record.trial !== Trial.UNSPECIFIED,
    };
    const known = { id, spec, createTime, traceId: traceIdOf(traceContext), run: this.key.run };
    return this.#unsaved ?? create(JobSchema, { ...known, ...progress, state: JobState.RUNNING });
  }

  pulse(pulse: Pulse): void {
    const event = eventOf({ case: 'pulse', value: pulse });
    this.ledger.apply(event);
    this.#services.bus.logs.announce(this.key, event);
  }

  async finishTask(finished: TaskFinished): Promise<void> {
    const isNews = !this.ledger.isDone(finished.result?.taskId ?? '');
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

  /** Does nothing once the result is being put in place, unless it is that which failed. */
  async stop(state: JobState, { error = '', isPublishFailure = false } = {}): Promise<void> {
    const verdict = await this.#services.store.decide(this.key, 'stop').catch((failure) => {
      if (!isDiskFull(failure)) throw failure;
    });
    if (verdict !== 'publish' || isPublishFailure) await this.#end(state, error);
  }

  replay(): Promise<void> | undefined {
    return this.#following?.replay();
  }

  /** Tells the other coordinators to look in the work store. */
  announceOver(): void {
    this.#services.bus.logs.announce(this.key, eventOf({ case: 'ended', value: {} }));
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
        const step = await nextStep(this.job, this.ledger);
        if (step.kind === 'wait') break;
        if (step.kind === 'succeed') await this.#end(JobState.SUCCEEDED, '', step);
        else await this.#plan(step.stage, step.works);
      }
      this.#stepFailures = 0;
    } catch (error) {
      if (isWorthRetrying(error) && ++this.#stepFailures < MAX_STEP_FAILURES) throw error;
      await this.stop(JobState.FAILED, { error: messageOf(error) });
    }
  }

  /** Queues first and logs second: a coordinator that dies between them leaves the step to be taken again. */
  async #plan(stage: StageName, works: Work[]): Promise<void> {
    const { store, bus } = this.#services;
    const origin = {
      ...this.key,
      workStore: store.url,
      traceContext: this.job.record.traceContext,
      spanBudget: SPAN_BUDGET,
    };
    const envelopes = toEnvelopes(works, origin);
    await bus.tasks.enqueue(envelopes);
    await this.#record({
      case: 'planned',
      value: { stage: stageNamed(stage), taskIds: envelopes.map(({ task }) => task.id) },
    });
    this.#log.info({ stage, tasks: works.length }, 'tasks planned');
    if (stage === 'list') this.#services.observer?.jobChanged(this.snapshot());
  }

  async #record(kind: EventKind): Promise<void> {
    const event = eventOf(kind);
    await this.#services.bus.logs.append(this.key, event);
    this.ledger.apply(event);
  }

  #end(
    state: JobState,
    error: string,
    { tally, projection }: Partial<Pick<Job, 'tally' | 'projection'>> = {},
  ): Promise<void> {
    const job = { ...this.snapshot(), state, error, projection, endTime: timestampNow() };
    if (tally) Object.assign(job, { tally, bytesDone: tally.bytesListed });
    for (const stage of [...job.stages, ...job.workers]) stage.tasksRunning = 0;
    this.#ending ??= this.#save(job).catch((failure) => {
      this.#unsaved = job;
      this.#log.error({ error: messageOf(failure) }, "cannot record the job's end");
    });
    return this.#ending;
  }

  async #save(job: Job): Promise<void> {
    const { store, tracer } = this.#services;
    await abortUploads(this.job, job).catch((error) =>
      this.#log.warn({ error: messageOf(error) }, 'cannot abort an upload'),
    );
    const ended = await store.endRun(job).catch(async (error) => {
      if (!isDiskFull(error)) throw error;
      await this.job.files.clear();
      return store.endRun(job);
    });
    const { traceContext: parent, createTime } = this.job.record;
    const attributes = { 'bucketmill.job.id': job.id, 'bucketmill.analysis': this.job.analysis.name };
    const startMs = createTime && timestampMs(createTime);
    tracer.start('job', { kind: 'internal', parent, attributes, startMs }).end({ error: ended.error });
    this.#log.info({ state: JobState[ended.state], error: ended.error || undefined }, 'job ended');
    this.#services.observer?.jobChanged(ended);
    await waitAtMost(TIDY_WAIT_MS, tidyUp(ended, { ...this.#services, job: this.job }));
    this.announceOver();
  }
}
