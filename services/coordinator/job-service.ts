import { equals } from '@bufbuild/protobuf';
import type { Analysis } from '../core/analysis/analysis.ts';
import { describeAnalyses } from '../core/job/describe.ts';
import { stateOf } from '../core/job/job-facts.ts';
import { inspectJob, planJob, pluginVersionsOf, type Spec } from '../core/job/job-plan.ts';
import { listOf } from '../core/job/list-files.ts';
import { outputsOf } from '../core/job/stored-outputs.ts';
import { MillError } from '../lib/errors.ts';
import { type Job, JobSchema, type JobService, JobState, type ResultService, Trial } from '../lib/messages.ts';
import type { Call, Client, Handlers } from '../lib/rpc/api.ts';
import type { Policy } from '../lib/store/policy.ts';
import { abridged, withFewSkipped } from './abridged.ts';
import { admit } from './admission.ts';
import { type Coordinator, jobOf } from './coordinator.ts';
import { startOfResult } from './follow-result.ts';
import type { Housekeeper } from './housekeeper.ts';
import { listJobs, wholeId } from './job-search.ts';
import { readLists } from './read-lists.ts';
import { trialCalls } from './trial/calls.ts';

const WATCH_INTERVAL_MS = 200;

export interface JobServiceParts {
  coordinator: Coordinator;
  housekeeper: Housekeeper;
  analyses: readonly Analysis[];
  publisher: Client<typeof ResultService>;
  policy?: Policy;
}

export function jobService({
  coordinator,
  housekeeper,
  analyses,
  publisher,
  policy,
}: JobServiceParts): Handlers<typeof JobService> {
  const { store } = coordinator.services;
  const current = async (id: string): Promise<Job> => jobOf(await coordinator.find(id));
  const index = () => housekeeper.whenIndexed().then(() => store.index);
  const resolve = (id: string): Promise<string> => wholeId(id, index);

  async function start(spec: Spec, { traceContext = {} }: Call, trial: Trial, requestId = ''): Promise<Job> {
    const read = await readLists(planJob(spec, analyses), analyses, policy);
    const lists = read.map(({ option, entries }) => listOf(option, entries));
    const findings = await inspectJob(planJob(spec, analyses, [], lists), analyses, lists);
    const plan = planJob(spec, analyses, findings, lists);
    const kept = { policy, findings, trial, pluginVersions: pluginVersionsOf(plan), outputs: outputsOf(plan) };
    return jobOf(await coordinator.submit(spec, { requestId, traceContext, lists: read, ...kept }));
  }

  async function* readResult(id: string, call: Call): AsyncGenerator<Uint8Array> {
    const request = { jobId: id, workStore: store.url };
    for await (const { data } of publisher.streamResult(request, call)) yield data;
  }

  /** Or as it stands when the caller goes. */
  async function whenEnded(id: string, { signal }: Call): Promise<Job> {
    for (;;) {
      const changed = coordinator.runOver.wait({ ms: WATCH_INTERVAL_MS, signal });
      const status = await coordinator.find(id);
      if (status.ended || signal?.aborted) return jobOf(status);
      await changed;
    }
  }

  return {
    async submitJob({ spec, requestId }, call) {
      return {
        job: withFewSkipped(
          await start((await admit(spec, analyses, policy)).spec, call, Trial.UNSPECIFIED, requestId),
        ),
      };
    },

    async getJob({ id, allSkipped, withTimeline }) {
      const status = await coordinator.find(await resolve(id));
      const job = allSkipped ? jobOf(status) : withFewSkipped(jobOf(status));
      return { job: { ...job, timeline: withTimeline ? (status.run?.timeline() ?? jobOf(status).timeline) : [] } };
    },

    listJobs: async (request) => listJobs(request, { index: await index(), read: current }),

    async *watchJob(request, { signal }) {
      const id = await resolve(request.id);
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
      return { job: withFewSkipped(jobOf(await coordinator.cancel(await resolve(id)))) };
    },

    async resumeJob({ id }) {
      return { job: withFewSkipped(jobOf(await coordinator.resume(await resolve(id)))) };
    },

    async *readResult({ id: given, follow }, call) {
      const id = await resolve(given);
      const { run } = await coordinator.find(id);
      let sentBytes = 0;
      if (follow && run) {
        const watch = { isOver: () => !coordinator.isLive(run.key), signal: call.signal };
        for await (const data of startOfResult(run, watch)) {
          sentBytes += data.length;
          yield { data };
        }
      }
      const { state, error, tally } = await (follow ? whenEnded(id, call) : current(id));
      if (state !== JobState.SUCCEEDED) {
        const cause = error ? `: ${error}` : '';
        throw new MillError('wrong-state', `job ${id} has no result: it is ${stateOf({ state })}${cause}`);
      }
      if (!run || sentBytes === 0) for await (const data of readResult(id, call)) yield { data };
      else {
        const { store, key } = run.job.files.result;
        const end = Number((tally?.results[0]?.bytes ?? tally?.bytesWritten) as bigint);
        if (sentBytes < end) for await (const data of store.read(key, { start: sentBytes, end })) yield { data };
      }
    },

    ...trialCalls({ coordinator, start, readResult, admit: (spec) => admit(spec, analyses, policy) }),

    listAnalyses: async () => describeAnalyses(analyses),
  };
}
