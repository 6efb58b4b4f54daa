import { create } from '@bufbuild/protobuf';
import { timestampNow } from '@bufbuild/protobuf/wkt';
import type { Spec } from '../core/job/job-plan.ts';
import type { JobContexts } from '../core/work-store/job-context.ts';
import { newJobId } from '../core/work-store/job-ids.ts';
import { FORMAT_VERSION, requestDigestOf } from '../core/work-store/work-store.ts';
import { MillError, messageOf } from '../lib/errors.ts';
import { type Job, type JobRecord, JobRecordSchema, JobState } from '../lib/messages.ts';
import { type RunKey, runName } from '../lib/queue/routing.ts';
import type { Policy } from '../lib/store/policy.ts';
import type { TraceContext } from '../lib/telemetry/tracer.ts';
import { Notifier } from '../lib/util/async.ts';
import { Chores } from './chores.ts';
import { JobRun, type RunServices } from './job-run.ts';
import type { ReadList } from './read-lists.ts';
import { type Backlog, backlogOf, type Demand, demandOf } from './scaling/backlog.ts';
import { discardRun, tidyUp } from './tidy.ts';

const TIDIED_AT_ONCE = 16;

export type SharedServices = Omit<RunServices, 'onOver' | 'tidy'>;

/** A job as it stands: being run, or as its last run left it. */
export type JobStatus = { run: JobRun; ended?: undefined } | { run?: undefined; ended: Job };

export function jobOf({ run, ended }: JobStatus): Job {
  return run ? run.snapshot() : ended;
}

/** Starts jobs and finds their runs. All that it holds can be read again from the bus and the work store. */
export class Coordinator {
  readonly services: RunServices;
  /** Notifies when a run is over. */
  readonly runOver = new Notifier();
  readonly #jobs: JobContexts;
  readonly #tidying: Chores;
  readonly #runs = new Map<string, JobRun>();
  readonly #loading = new Map<string, Promise<JobStatus>>();
  readonly #closing = new Set<Promise<void>>();

  constructor(jobs: JobContexts, services: SharedServices) {
    this.#jobs = jobs;
    this.services = { ...services, onOver: (run) => this.#forget(run), tidy: (ended) => this.tidy(ended) };
    this.#tidying = new Chores(TIDIED_AT_ONCE, (error) =>
      services.log.warn({ error: messageOf(error) }, 'cannot tidy up'),
    );
  }

  backlog(): Backlog {
    return backlogOf(this.#runs.values());
  }

  demand(): Demand {
    return demandOf([...this.#runs.values()]);
  }

  liveJobIds(): string[] {
    return [...this.#runs.keys()];
  }

  isLive({ jobId, run }: RunKey): boolean {
    return this.#runs.get(jobId)?.key.run === run;
  }

  async submit(
    spec: Spec,
    origin: { requestId: string; traceContext: TraceContext; policy?: Policy; lists?: ReadList[] } & Partial<
      Pick<JobRecord, 'findings' | 'pluginVersions' | 'trial' | 'outputs'>
    >,
  ): Promise<JobStatus> {
    const { requestId, traceContext, lists = [], ...kept } = origin;
    const { store, tracer } = this.services;
    const requestDigest = requestId && requestDigestOf(requestId);
    const id = requestId ? await store.jobIdFor(requestDigest, newJobId()) : newJobId();
    if (!requestId || !(await store.readJob(id))) {
      const span = tracer.start('submit', {
        kind: 'internal',
        parent: traceContext,
        attributes: { 'bucketmill.job.id': id },
      });
      const record = create(JobRecordSchema, {
        id,
        spec,
        ...kept,
        requestDigest,
        lists: lists.map(({ option }) => option),
        formatVersion: FORMAT_VERSION,
        createTime: timestampNow(),
        traceContext: span.context,
      });
      const files = store.files(record);
      await Promise.all(lists.map(({ entries }, number) => files.putList(number, entries)))
        .then(() => store.createJob(record))
        .finally(() => span.end());
    }
    return this.find(id);
  }

  async resume(jobId: string): Promise<JobStatus> {
    const status = await this.refresh(jobId);
    if (!status.ended) return status;
    if (status.ended.state === JobState.SUCCEEDED) {
      throw new MillError('wrong-state', `job ${jobId} has succeeded; there is nothing to resume`);
    }
    // Refuses a job whose plugin has changed.
    await this.#jobs.load({ workStore: this.services.store.url, jobId });
    await this.services.store.startRun({ jobId, run: status.ended.run + 1 });
    return this.refresh(jobId);
  }

  /** Does nothing once the result is being put in place. */
  async cancel(jobId: string): Promise<JobStatus> {
    for (let status = await this.refresh(jobId); status.run; status = await this.refresh(jobId)) {
      if ((await status.run.cancel()) !== 'replace') break;
      await this.replace(status.run);
    }
    return this.find(jobId);
  }

  /** Starts the next run in place of one that has not ended. Leave to publish belongs to the job, so it is passed on. */
  async replace(run: JobRun): Promise<void> {
    const { store, bus } = this.services;
    const next = { jobId: run.key.jobId, run: run.key.run + 1 };
    const verdict = await store.decide(run.key, 'replace');
    // Whoever was stopping the job did not live to record its end.
    if (verdict === 'stop') return void (await run.cancel());
    if (verdict === 'publish') await store.decide(next, 'publish');
    await store.startRun(next);
    run.broadcastOver();
    await this.refresh(next.jobId);
    await discardRun(bus, run.key);
  }

  /** Never fails. */
  tidy(ended: Job): Promise<void> {
    return this.#tidying.run(runName({ jobId: ended.id, run: ended.run }), () => tidyUp(ended, this.services));
  }

  /** Answers from memory for a live run that is not older than `minRun`. */
  async find(jobId: string, minRun = 0): Promise<JobStatus> {
    const run = this.#runs.get(jobId);
    if (run && run.key.run >= minRun) return { run };
    const shared = await this.#loading.get(jobId);
    return shared?.run && shared.run.key.run >= minRun ? shared : this.refresh(jobId);
  }

  /** Asks the work store. Calls for one job take turns, so that it never has two runs in memory. */
  refresh(jobId: string): Promise<JobStatus> {
    const load = (): Promise<JobStatus> => this.#load(jobId);
    const loading = (this.#loading.get(jobId)?.then(load, load) ?? load()).finally(() => {
      if (this.#loading.get(jobId) === loading) this.#loading.delete(jobId);
    });
    this.#loading.set(jobId, loading);
    return loading;
  }

  async close(): Promise<void> {
    for (const run of this.#runs.values()) this.#forget(run);
    await Promise.all(this.#closing);
  }

  async #load(jobId: string): Promise<JobStatus> {
    const { store } = this.services;
    const { run: number, ended } = await store.latestRun(jobId);
    const known = this.#runs.get(jobId);
    if (known?.key.run === number && !ended) return { run: known };
    if (known) this.#forget(known);
    if (ended) return { ended };
    // Not from a cache: a job that has been removed has no runs either, and must not be started again.
    await store.requireJob(jobId);
    const run = await JobRun.open(await this.#jobs.stored({ workStore: store.url, jobId }), number, this.services);
    this.#runs.set(jobId, run);
    return { run };
  }

  #forget(run: JobRun): void {
    if (this.#runs.get(run.key.jobId) === run) this.#runs.delete(run.key.jobId);
    const closing = run.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
    this.runOver.notifyAll();
  }
}
