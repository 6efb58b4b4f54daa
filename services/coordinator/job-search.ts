// Finds jobs by part of their id, and by what they are.
import { shortIdOf } from '../core/job/job-facts.ts';
import { isJobId } from '../core/work-store/job-ids.ts';
import type { JobIndex } from '../core/work-store/job-index.ts';
import { hasCode, MillError } from '../lib/errors.ts';
import type { Job, ListJobsRequest } from '../lib/messages.ts';
import { batches, mapAll } from '../lib/util/async.ts';
import { withoutDetail } from './abridged.ts';

const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 200;
const MAX_JOBS_SEARCHED = 500;
const MAX_IDS_SEARCHED = 100_000;
const READ_AT_ONCE = 16;
const SHORT_ID = /^[\da-f-]{4,}$/;

/** A short id is the start or the end of a whole one, or the start of its last part. One that fits no job is left as it is. */
export async function wholeId(given: string, index: () => Promise<JobIndex>): Promise<string> {
  if (given === '') throw new MillError('usage', 'id: is required');
  if (isJobId(given) || !SHORT_ID.test(given)) return given;
  const ids = await (await index()).newest({ count: MAX_IDS_SEARCHED });
  const fitting = ids.filter((id) => id.startsWith(given) || id.endsWith(given) || shortIdOf(id).startsWith(given));
  if (fitting.length < 2) return fitting[0] ?? given;
  throw new MillError(
    'usage',
    `id: ${given} fits ${fitting.length} jobs, such as ${fitting.slice(0, 2).join(' and ')}`,
  );
}

export async function listJobs(
  { pageSize, pageToken, state, search }: ListJobsRequest,
  { index, read }: { index: JobIndex; read(id: string): Promise<Job> },
): Promise<{ jobs: Job[]; nextPageToken: string }> {
  const size = Math.min(MAX_PAGE_SIZE, pageSize || DEFAULT_PAGE_SIZE);
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const searched = state || words.length > 0 ? MAX_JOBS_SEARCHED : size;
  const ids = await index.newest({ count: searched + 1, before: pageToken });
  const readIfKept = (id: string) =>
    read(id).catch((error) => (hasCode(error, 'not-found') ? undefined : Promise.reject(error)));
  const jobs: Job[] = [];
  let seen = 0;
  for (const batch of batches(ids.slice(0, searched), size)) {
    for (const job of await mapAll(batch, READ_AT_ONCE, readIfKept)) {
      if (jobs.length === size) break;
      seen++;
      if (job && (!state || job.state === state) && hasWords(job, words)) jobs.push(withoutDetail(job));
    }
    if (jobs.length === size) break;
  }
  return { jobs, nextPageToken: ids.length > seen ? (ids[seen - 1] as string) : '' };
}

function hasWords({ id, spec, error }: Job, words: string[]): boolean {
  if (words.length === 0) return true;
  const parts = [spec, ...(spec?.also ?? [])].flatMap((part) =>
    part ? [part.analysis, part.output, ...Object.entries(part.options).flat()] : [],
  );
  const text = [id, error, ...parts, ...(spec?.inputs ?? [])].join('\n').toLowerCase();
  return words.every((word) => text.includes(word));
}
