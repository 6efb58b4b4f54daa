import { join } from 'node:path';
import { create } from '@bufbuild/protobuf';
import type { Reduce } from '../lib/analysis/analysis.ts';
import { prepareDatabase } from '../lib/duckdb/database.ts';
import { type AggregateWork, TallySchema } from '../lib/messages.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import { Spool } from '../lib/work/spool.ts';
import { workOf } from '../lib/work/tasks.ts';
import type { StageHandler } from '../lib/worker/handler.ts';
import { fetchBuckets } from './partials.ts';
import { reduceToFile } from './reduce.ts';
import { writeSortedRun } from './sorted-run.ts';

/** DuckDB's limit leaves out some of its own allocations, and Node needs room beside it. */
const DATABASE_SHARE = 0.35;
const BYTES_PER_THREAD = 128 * MiB;

/** Partials to sorted runs. */
export function createAggregator({ cores }: { cores: number }): StageHandler {
  // Each running query holds one of libuv's four threads.
  const slots = clamp(Math.floor(cores / 4), 1, 3);
  return {
    stage: 'aggregate',
    slots,
    warmUp: prepareDatabase,
    async run({ task, job, name, scratch, memoryBytes, signal }) {
      const { files, plan, options } = job;
      const inputPath = join(scratch, 'emitted.tsv');
      const outputPath = join(scratch, 'sorted.tsv');
      const { blobs: partials } = await files.readManifest('parse');
      const buckets = workOf<AggregateWork>(task);
      const tally = create(TallySchema);
      if ((await fetchBuckets({ files, partials, buckets, path: inputPath, signal })) === 0) return { tally };

      const share = (memoryBytes * DATABASE_SHARE) / slots;
      const threads = clamp(Math.floor(share / BYTES_PER_THREAD), 1, Math.ceil(cores / slots));
      const reduction = {
        reduce: plan.reduce as Reduce,
        columns: plan.columns,
        inputPath,
        outputPath,
        limit: options.limit,
      };
      await reduceToFile(reduction, { scratch, memoryBytes: share, threads, signal });

      const spool = new Spool({ files, scratch, stem: name });
      try {
        await writeSortedRun(outputPath, { job, spool, signal });
        return { tally, blobs: await spool.finish() };
      } finally {
        spool.close();
      }
    },
  };
}
