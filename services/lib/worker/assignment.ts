import { randomBytes } from 'node:crypto';
import { mkdir, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { create } from '@bufbuild/protobuf';
import { isDiskFull, isWorthRetrying, MillError, messageOf } from '../errors.ts';
import { type Commit, CommitSchema, type Task, TaskUsageSchema } from '../messages.ts';
import type { Delivery } from '../queue/bus.ts';
import type { Log } from '../telemetry/log.ts';
import { type Span, traceIdOf } from '../telemetry/tracer.ts';
import { observed, sharedAbortController } from '../util/async.ts';
import { backoffMs } from '../util/retry.ts';
import type { JobContext } from '../work/job-context.ts';
import { describeWork, stageNamed, stageOf, taskIdOf } from '../work/tasks.ts';
import type { Attempt } from './handler.ts';
import { Pacer } from './pacer.ts';
import { toEnvelopes } from './spawn.ts';
import { meterTask, type Share, thisMachine } from './usage-meter.ts';
import type { WorkerSettings } from './worker.ts';

const HEARTBEAT_MS = 500;
/** From this attempt on, a task may be what kills workers, and it runs alone. */
const SUSPECT_ATTEMPT = 3;
const RETRY_DELAYS = { attempts: 0, firstDelayMs: 200, maxDelayMs: 10_000 };

const UNWANTED = new Error('the task is no longer wanted');
const SHUTTING_DOWN = new Error('the worker is shutting down');

/** One delivered task, taken through the commit protocol: attempt, commit, report, ack. */
export class Assignment {
  readonly task: Task;
  readonly isSuspect: boolean;
  readonly #delivery: Delivery;
  readonly #worker: WorkerSettings;
  readonly #number: number;
  readonly #name: string;
  readonly #span: Span;
  readonly #log: Log;
  readonly #stop = sharedAbortController();
  readonly #timer: NodeJS.Timeout;
  #startMs = Date.now();
  #progress = { bytesDone: 0n, reading: '' };
  #nextBeatMs = 0;
  #hasBackup: boolean;

  constructor(delivery: Delivery, worker: WorkerSettings) {
    const { task, traceContext } = delivery;
    const stage = stageOf(task.work);
    this.task = task;
    this.#delivery = delivery;
    this.#worker = worker;
    this.#number = task.attemptsUsed + delivery.count;
    this.isSuspect = this.#number >= SUSPECT_ATTEMPT && !task.isBackup;
    this.#hasBackup = task.isBackup;
    this.#name = `${task.id}.${randomBytes(6).toString('hex')}`;
    this.#span = worker.tracer.start(`process bucketmill.tasks.${stage}`, {
      kind: 'consumer',
      parent: traceContext,
      isLinked: task.spanBudget === 0,
      attributes: {
        'bucketmill.job.id': task.jobId,
        'bucketmill.task.id': task.id,
        'bucketmill.attempt': this.#number,
      },
    });
    const traceId = traceIdOf(this.#span.context);
    this.#log = worker.log.child({ jobId: task.jobId, taskId: task.id, attempt: this.#number, traceId });
    this.#timer = setInterval(() => {
      delivery.extend();
      if (Date.now() >= this.#nextBeatMs) void this.#beat();
    }, HEARTBEAT_MS);
  }

  /** Never fails: whatever is left unsettled is delivered again. */
  async run(): Promise<void> {
    let error: string | undefined;
    const stopMeter = meterTask();
    try {
      await this.#carryOut(stopMeter);
    } catch (caught) {
      error = messageOf(this.#stop.signal.reason ?? caught);
      await this.#giveUp(caught).catch((failure) =>
        this.#log.warn({ error: messageOf(failure) }, 'task left to its lease'),
      );
    } finally {
      stopMeter();
      clearInterval(this.#timer);
      this.#stop.abort(UNWANTED);
      this.#span.end({ error, attributes: { 'bucketmill.task.input': describeWork(this.task.work) } });
    }
  }

  handBack(): void {
    this.#stop.abort(SHUTTING_DOWN);
  }

  async #carryOut(stopMeter: () => Share): Promise<void> {
    const { task } = this;
    const { signal } = this.#stop;
    const job = await this.#worker.jobs.load(task);
    const earlier = await job.files.readCommit(task.id);
    const commit = earlier ?? (await this.#attemptAndCommit(job));
    this.#worker.onStep?.('committed');

    const origin = { ...task, spanBudget: Math.max(0, task.spanBudget - 1), traceContext: this.#childContext() };
    await this.#worker.tasks.enqueue(toEnvelopes(commit.spawned, origin));
    const place = { ...thisMachine(), cores: this.#worker.cores ?? availableParallelism() };
    const usage = create(TaskUsageSchema, { ...stopMeter(), ...place, retries: this.#number - 1 });
    const finished = { result: commit.result && { ...commit.result, usage }, wasReused: earlier !== undefined };
    const call = { signal, traceContext: this.#span.context };
    const { isCleared } = await this.#worker.coordinator.finishTask({ run: this.#runRef(), finished }, call);
    if (isCleared) await job.files.clear();
    this.#worker.onStep?.('reported');

    await this.#delivery.ack();
    this.#log.info({ ms: Date.now() - this.#startMs, wasReused: finished.wasReused }, 'task done');
  }

  async #attemptAndCommit(job: JobContext): Promise<Commit> {
    const { handler, maxAttempts, id: worker } = this.#worker;
    if (this.#number > maxAttempts && !this.task.isBackup) {
      const problem = `${maxAttempts} attempts at ${describeWork(this.task.work)} did not finish`;
      throw new MillError('failed', `${problem}: their workers died or froze, perhaps for lack of memory`);
    }
    this.#stop.signal.throwIfAborted();
    this.#startMs = Date.now();
    this.#log.info({ input: describeWork(this.task.work) }, 'task started');
    const scratch = join(this.#worker.scratch, this.#name);
    await mkdir(scratch, { recursive: true });
    const outcome = await handler
      .run(this.#attempt(job, scratch))
      .finally(() => rm(scratch, { recursive: true, force: true }));
    this.#worker.onStep?.('written');

    const { spawned = [], ...found } = outcome;
    const result = {
      ...found,
      taskId: this.task.id,
      stage: stageNamed(handler.stage),
      attempt: this.#name,
      worker,
      spawned: spawned.map((work) => ({ id: taskIdOf(work), stage: stageNamed(stageOf(work)) })),
      startMs: this.#startMs,
      endMs: Date.now(),
    };
    const commit = await job.files.commit(this.task.id, create(CommitSchema, { result, spawned }));
    if (commit.result?.attempt !== this.#name) await job.files.removeBlobs(found.blobs?.map(({ name }) => name) ?? []);
    return commit;
  }

  #attempt(job: JobContext, scratch: string): Attempt {
    const { coordinator, memoryBytes } = this.#worker;
    const { signal } = this.#stop;
    const run = this.#runRef();
    const reserve = async (durationMs: number): Promise<number> =>
      (await coordinator.reserveRequests({ run, durationMs }, { signal })).waitMs;
    const pacer = job.options.maxRequestRate ? new Pacer(job.options.maxRequestRate, reserve, signal) : undefined;
    return {
      task: this.task,
      job,
      name: this.#name,
      scratch,
      memoryBytes: Math.min(memoryBytes, job.options.memory ?? memoryBytes),
      signal,
      isSuspect: this.isSuspect,
      progress: (bytesDone, reading) => {
        this.#progress = { bytesDone: BigInt(bytesDone), reading };
      },
      announce: () => this.#beat(),
      pace: async () => pacer?.next(),
      claimOutput: async () => {
        this.#worker.onStep?.('uploaded');
        if (!(await coordinator.claimOutput({ run }, { signal })).isGranted) this.#stop.abort(UNWANTED);
        signal.throwIfAborted();
      },
    };
  }

  async #giveUp(error: unknown): Promise<void> {
    const { task } = this;
    const { reason } = this.#stop.signal;
    if (reason === SHUTTING_DOWN) {
      // A nak would count as a delivery, so the task goes back as a new message.
      const copy = { ...task, attemptsUsed: this.#number - 1 };
      await this.#worker.tasks.enqueue([{ task: copy, traceContext: this.#delivery.traceContext }], { again: true });
      this.#log.info({}, 'task handed back');
    } else if (reason === UNWANTED || task.isBackup) {
      this.#log.info({}, 'task dropped');
    } else if (isWorthRetrying(error) && this.#number < this.#worker.maxAttempts) {
      this.#log.warn({ error: messageOf(error) }, 'task will be tried again');
      return this.#delivery.retry(backoffMs(RETRY_DELAYS, this.#number));
    } else {
      this.#log.error({ err: error }, 'task failed');
      const killedWorkers = this.#number > this.#worker.maxAttempts;
      await this.#worker.coordinator.failTask({
        run: this.#runRef(),
        taskId: task.id,
        error: explain(error, task),
        killedWorkers,
      });
    }
    // A late ack settles a redelivery too. That is safe only because the task is over, or queued anew.
    await this.#delivery.ack();
  }

  async #beat(): Promise<void> {
    const { task } = this;
    const { handler, id: worker, coordinator, tasks } = this.#worker;
    const identity = { taskId: task.id, stage: stageNamed(handler.stage), attempt: this.#name, worker };
    const pulse = { ...identity, ...this.#progress, runningMs: Date.now() - this.#startMs };
    this.#nextBeatMs = Number.POSITIVE_INFINITY;
    // Work goes on while no coordinator answers: its commit will keep.
    const answer = await coordinator
      .heartbeat({ run: this.#runRef(), pulse }, { signal: this.#stop.signal })
      .catch(() => undefined);
    this.#nextBeatMs = Date.now() + (answer?.pauseMs ?? 0);
    if (answer?.shouldStop) this.#stop.abort(UNWANTED);
    else if (answer?.wantsBackup && !this.#hasBackup) {
      this.#hasBackup = true;
      this.#log.info({}, 'task is straggling');
      void observed(tasks.enqueue([{ task: { ...task, isBackup: true }, traceContext: this.#delivery.traceContext }]));
    }
  }

  /** A task in a trace of its own passes on the job's context, so that its offspring link to the job too. */
  #childContext() {
    return this.task.spanBudget === 0 ? this.#delivery.traceContext : this.#span.context;
  }

  #runRef() {
    return { jobId: this.task.jobId, run: this.task.run };
  }
}

function explain(error: unknown, task: Task): string {
  if (error instanceof MillError) return error.message;
  const advice = isDiskFull(error)
    ? '; the disk is full: free some space, or point --work-dir or TMPDIR elsewhere'
    : '';
  return `while working on ${describeWork(task.work)}: ${messageOf(error)}${advice}`;
}
