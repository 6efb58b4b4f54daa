import type { Job } from '../lib/messages.ts';

const ABRIDGED_SKIPPED = 20;
const ABRIDGED_INPUTS = 50;

/** It has no timeline either. */
export function withFewSkipped(job: Job): Job {
  return {
    ...job,
    timeline: [],
    tally: job.tally && structuredClone({ ...job.tally, skipped: job.tally.skipped.slice(0, ABRIDGED_SKIPPED) }),
  };
}

/** For answers that come by the hundred. */
export function abridged(job: Job): Job {
  return {
    ...withFewSkipped(job),
    spec: job.spec && { ...job.spec, inputs: job.spec.inputs.slice(0, ABRIDGED_INPUTS) },
  };
}

/** For lists and events. */
export function withoutDetail(job: Job): Job {
  const short = abridged(job);
  return { ...short, workers: [], tally: short.tally && { ...short.tally, firstRows: undefined } };
}
