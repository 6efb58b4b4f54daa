import { create } from '@bufbuild/protobuf';
import { hasCode, MillError } from '../lib/errors.ts';
import { type ResultService, TallySchema } from '../lib/messages.ts';
import type { Handlers } from '../lib/rpc/api.ts';
import type { JobContexts } from '../lib/work/job-context.ts';
import type { StageHandler } from '../lib/worker/handler.ts';
import { publishFolder } from './folder.ts';
import { finalRows } from './rows.ts';
import { publishTable } from './table.ts';

/** Runs to one file. */
export function createPublisher(): StageHandler {
  return {
    stage: 'publish',
    // Publishing mostly waits, and a small job should not wait behind a huge one.
    slots: 3,
    async run(attempt) {
      const { job } = attempt;
      const rows = finalRows(job, (await job.files.readManifest('aggregate')).blobs);
      const bytes = await (job.plan.folder
        ? publishFolder(rows, job.plan.folder, attempt)
        : publishTable(rows, attempt));
      return { tally: create(TallySchema, { rows: BigInt(rows.count), bytesWritten: BigInt(bytes) }) };
    },
  };
}

export function resultService(jobs: JobContexts): Handlers<typeof ResultService> {
  return {
    async *streamResult(request, { signal }) {
      const job = await jobs.load(request);
      const { output } = job.spec;
      const url = output + (job.plan.folder?.indexName ?? '');
      const { store, key } = output ? await job.locateOutput(url, { signal }) : job.files.result;
      try {
        for await (const data of store.read(key)) yield { data };
      } catch (error) {
        if (!hasCode(error, 'not-found')) throw error;
        throw new MillError('not-found', `the result of job ${request.jobId} has expired or been removed`);
      }
    },
  };
}
