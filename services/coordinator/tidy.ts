import { type Job, JobState } from '../lib/messages.ts';
import type { Bus } from '../lib/queue/bus.ts';
import type { JobContext } from '../lib/work/job-context.ts';
import type { RunKey } from '../lib/work/tasks.ts';
import type { WorkStore } from '../lib/work/work-store.ts';

/** Aborts the uploads that dead publishers left open, which S3 would keep and bill for ever. */
export async function abortUploads(job: JobContext): Promise<void> {
  for (const { url, uploadId } of await job.files.uploads()) {
    const { store, key } = url === resultUrl(job) ? job.files.result : await job.locateOutput(url);
    await store.abortUpload(key, uploadId);
  }
}

function resultUrl({ files }: JobContext): string {
  return files.result.store.root + files.result.key;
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
