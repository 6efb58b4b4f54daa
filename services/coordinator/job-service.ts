import { create, equals } from '@bufbuild/protobuf';
import type { Analysis } from '../lib/analysis/analysis.ts';
import { describeAnalyses } from '../lib/analysis/describe.ts';
import { inspectJob, planJob, pluginVersionsOf, type Spec } from '../lib/analysis/job-plan.ts';
import { hasCode, MillError } from '../lib/errors.ts';
import { type Job, JobSchema, type JobService, JobState, type ResultService, Trial } from '../lib/messages.ts';
import type { Call, Client, Handlers } from '../lib/rpc/api.ts';
import type { Policy } from '../lib/store/policy.ts';
import { mapAll } from '../lib/util/async.ts';
import { stateOf } from '../lib/work/job-facts.ts';
import { abridged, withFewSkipped, withoutDetail } from './abridged.ts';
import { admit } from './admission.ts';
import { type Coordinator, jobOf } from './coordinator.ts';
import { trialCalls } from './trial/calls.ts';

const WATCH_INTERVAL_MS = 200;
const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 200;

export interface JobServiceParts {
  coordinator: Coordinator;
  analyses: readonly Analysis[];
  publisher: Client<typeof ResultService>;
  policy?: Policy;
}

function requireId(id: string): string {
  if (id === '') throw new MillError('usage', 'id: is required');
  return id;
}

export function jobService({ coordinator, analyses, publisher, policy }: JobServiceParts): Handlers<typeof JobService> {
  const { store } = coordinator.services;
  const current = async (id: string): Promise<Job> => jobOf(await coordinator.find(requireId(id)));

  async function start(spec: Spec, { traceContext = {} }: Call, trial: Trial, requestId = ''): Promise<Job> {
    const findings = await inspectJob(planJob(spec, analyses), analyses);
    const pluginVersions = pluginVersionsOf(planJob(spec, analyses, findings));
    return jobOf(await coordinator.submit(spec, { requestId, traceContext, policy, findings, pluginVersions, trial }));
  }

  async function* readResult(id: string, call: Call): AsyncGenerator<Uint8Array> {
    const request = { jobId: id, workStore: store.url };
    for await (const { data } of publisher.streamResult(request, call)) yield data;
  }

  /** A running job whose plugin this coordinator lacks. */
  async function unplanned(id: string, error: unknown): Promise<Job> {
    if (!hasCode(error, 'usage', 'failed')) throw error;
    const { spec, createTime } = (await store.readJob(id)) ?? {};
    return create(JobSchema, { id, spec, createTime, state: JobState.RUNNING, error: error.message });
  }
  return {
    async submitJob({ spec, requestId }, call) {
      return {
        job: withFewSkipped(
          await start((await admit(spec, analyses, policy)).spec, call, Trial.UNSPECIFIED, requestId),
        ),
      };
    },

    async getJob({ id, allSkipped }) {
      const job = await current(id);
      return { job: allSkipped ? job : withFewSkipped(job) };
    },

    async listJobs({ pageSize, pageToken }) {
      const size = Math.min(MAX_PAGE_SIZE, pageSize || DEFAULT_PAGE_SIZE);
      const ids = await store.jobIds(size + 1, pageToken);
      // An ended job is read without its plan, which an analysis that is no longer installed could not give.
      const read = async (id: string): Promise<Job> =>
        (await store.latestRun(id)).ended ?? current(id).catch((error) => unplanned(id, error));
      return {
        jobs: (await mapAll(ids.slice(0, size), 16, read)).filter(({ isTrial }) => !isTrial).map(withoutDetail),
        nextPageToken: ids.length > size ? ids[size - 1] : '',
      };
    },

    async *watchJob({ id }, { signal }) {
      let sent: Job | undefined;
      while (!signal?.aborted) {
        const job = abridged(await current(id));
        if (job.state !== JobState.RUNNING) return yield { job };
        const changed = coordinator.runOver.wait({ ms: WATCH_INTERVAL_MS, signal });
        if (!sent || !equals(JobSchema, sent, job)) yield { job };
        sent = job;
        await changed;
      }
    },

    async cancelJob({ id }) {
      const { run } = await coordinator.refresh(requireId(id));
      await run?.stop(JobState.CANCELLED);
      return { job: withFewSkipped(await current(id)) };
    },

    async resumeJob({ id }) {
      return { job: withFewSkipped(jobOf(await coordinator.resume(requireId(id)))) };
    },

    async *readResult({ id }, call) {
      const { state } = await current(id);
      if (state !== JobState.SUCCEEDED) {
        throw new MillError('wrong-state', `job ${id} has no result: it is ${stateOf({ state })}`);
      }
      for await (const data of readResult(id, call)) yield { data };
    },

    ...trialCalls({ coordinator, start, readResult, admit: (spec) => admit(spec, analyses, policy) }),

    listAnalyses: async () => describeAnalyses(analyses),
  };
}
