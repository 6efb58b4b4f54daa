import { type Job, JobState, Stage } from '../lib/messages.ts';
import type { Bus } from '../lib/queue/bus.ts';
import type { JobContext } from '../lib/work/job-context.ts';
import type { RunKey } from '../lib/work/tasks.ts';
import type { WorkStore } from '../lib/work/work-store.ts';

/** Aborts the uploads that dead publishers left open, which S3 would keep and bill for ever. */
export async function abortUploads(job: JobContext, ended: Job): Promise<void> {
  if (!ended.stages.some(({ stage, tasks }) => stage === Stage.PUBLISH && tasks > 0)) return;
  const owner = job.record.id;
  for (const { output, plan } of job.answers) {
    const { store, key } = output && !job.record.trial ? await job.locateOutput(output) : job.files.result;
    const { indexName = '', namePrefix = '' } = plan.folder ?? {};
    if (!plan.folder || indexName) await store.abortUploads(key + indexName, { owner });
    // With no prefix, an upload in the folder may be anybody's; a local one bears the job's name.
    if (namePrefix || (plan.folder && store.root === ''))
      await store.abortUploads(key + namePrefix, { owner, isPrefix: true });
  }
}

export async function discardRun(bus: Bus, run: RunKey): Promise<void> {
  await Promise.all([bus.tasks.discard(run), bus.logs.discard(run)]);
}

/** Clears up after a run that has ended. Safe to repeat, and repeated by the sweeper until it gets through. */
export async function tidyUp(
  ended: Job,
  { job, bus, store }: { job: JobContext; bus: Bus; store: WorkStore },
): Promise<void> {
  await discardRun(bus, { jobId: ended.id, run: ended.run });
  if (ended.state === JobState.SUCCEEDED) await job.files.clear();
  await store.retire(ended.id, Date.now());
  // The job may have been resumed meanwhile.
  if (!(await store.latestRun(ended.id)).ended) await store.markActive(ended.id);
}
