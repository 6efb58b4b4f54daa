import { create } from '@bufbuild/protobuf';
import { timestampNow } from '@bufbuild/protobuf/wkt';
import type { Spec } from '../lib/analysis/job-plan.ts';
import { MillError } from '../lib/errors.ts';
import { type Job, type JobRecord, JobRecordSchema, JobState } from '../lib/messages.ts';
import type { Policy } from '../lib/store/policy.ts';
import type { TraceContext } from '../lib/telemetry/tracer.ts';
import { Bell } from '../lib/util/async.ts';
import type { JobContext, JobContexts } from '../lib/work/job-context.ts';
import { newJobId } from '../lib/work/work-store.ts';
import { type Backlog, backlogOf } from './backlog.ts';
import { JobRun, type RunServices } from './job-run.ts';

/** A job as it stands: being run, or as its last run left it. */
export type Standing = { run: JobRun; ended?: undefined } | { run?: undefined; ended: Job };

export function jobOf({ run, ended }: Standing): Job {
  return run ? run.snapshot() : ended;
}

/** Starts jobs and finds their runs. All that it holds can be read again from the bus and the work store. */
export class Coordinator {
  readonly services: RunServices;
  /** Rings when a run is over. */
  readonly runOver = new Bell();
  readonly #jobs: JobContexts;
  readonly #runs = new Map<string, JobRun>();
  readonly #loading = new Map<string, Promise<Standing>>();
  readonly #closing = new Set<Promise<void>>();

  constructor(jobs: JobContexts, services: Omit<RunServices, 'onOver'>) {
    this.#jobs = jobs;
    this.services = { ...services, onOver: (run) => this.#forget(run) };
  }

  context(jobId: string): Promise<JobContext> {
    return this.#jobs.load({ workStore: this.services.store.url, jobId });
  }

  backlog(): Backlog {
    return backlogOf(this.#runs.values());
  }

  liveJobIds(): string[] {
    return [...this.#runs.keys()];
  }

  async submit(
    spec: Spec,
    origin: { requestId: string; traceContext: TraceContext; policy?: Policy } & Partial<
      Pick<JobRecord, 'findings' | 'pluginVersions' | 'trial'>
    >,
  ): Promise<Standing> {
    const { requestId, traceContext, ...kept } = origin;
    const { store, tracer } = this.services;
    const id = requestId ? await store.jobIdFor(requestId, newJobId()) : newJobId();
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
        createTime: timestampNow(),
        traceContext: span.context,
      });
      await store.createJob(record).finally(() => span.end());
    }
    return this.find(id);
  }

  async resume(jobId: string): Promise<Standing> {
    const standing = await this.refresh(jobId);
    if (!standing.ended) return standing;
    if (standing.ended.state === JobState.SUCCEEDED) {
      throw new MillError('wrong-state', `job ${jobId} has succeeded; there is nothing to resume`);
    }
    await this.services.store.startRun({ jobId, run: standing.ended.run + 1 });
    return this.refresh(jobId);
  }

  /** Answers from memory for a live run that is not older than `leastRun`. */
  async find(jobId: string, leastRun = 0): Promise<Standing> {
    const run = this.#runs.get(jobId);
    if (run && run.key.run >= leastRun) return { run };
    const shared = await this.#loading.get(jobId);
    return shared?.run && shared.run.key.run >= leastRun ? shared : this.refresh(jobId);
  }

  /** Asks the work store. Calls for one job take turns, so that it never has two runs in memory. */
  refresh(jobId: string): Promise<Standing> {
    const load = (): Promise<Standing> => this.#load(jobId);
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

  async #load(jobId: string): Promise<Standing> {
    const job = await this.context(jobId);
    const { run: number, ended } = await this.services.store.latestRun(jobId);
    const known = this.#runs.get(jobId);
    if (known?.key.run === number && !ended) return { run: known };
    if (known) this.#forget(known);
    if (ended) return { ended };
    const run = await JobRun.open(job, number, this.services);
    this.#runs.set(jobId, run);
    return { run };
  }

  #forget(run: JobRun): void {
    if (this.#runs.get(run.key.jobId) === run) this.#runs.delete(run.key.jobId);
    const closing = run.close().finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
    this.runOver.ring();
  }
}
