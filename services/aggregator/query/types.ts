import { describeMistake } from '../../analyses/sql/mistakes.ts';
import { absentTables, timesLeftAsText } from '../../analyses/sql/result-notes.ts';
import { inSandbox, QueryError } from '../../analyses/sql/sandbox/sandbox.ts';
import { NO_PLAN, readShapes, type Shapes, storeShapes } from '../../analyses/sql/shape-blobs.ts';
import { ADDRESSED_TABLES } from '../../analyses/sql/tables.ts';
import { inferTypes } from '../../analyses/sql/types/infer.ts';
import { mergeTableShapes } from '../../analyses/sql/types/shape.ts';
import type { Select } from '../../core/analysis/select.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { MillError } from '../../lib/errors.ts';
import type { Blob, TypesWork } from '../../lib/messages.ts';

/** Merges shapes into one blob of them. The last task plans the query by them instead, and stores the plan. */
export async function mergeTypes(attempt: WorkAttempt, { output, slices, isLast }: TypesWork): Promise<Blob[]> {
  const merged: Shapes = { tables: {}, samples: {} };
  for await (const { tables, samples } of readShapes(attempt, slices)) {
    mergeTableShapes(merged.tables, tables);
    mergeTableShapes(merged.samples, samples);
  }
  if (!isLast) return storeShapes(attempt, merged, { output, signature: NO_PLAN });

  const { job, scratch: folder, memoryBytes, signal } = attempt;
  const { plan, options, format } = job.outputs[output] as OutputPlan;
  const select = plan.select as Select;
  const shapes = merged.tables;
  for (const [name, sample] of Object.entries(merged.samples)) if (!shapes[name]?.names.length) shapes[name] = sample;
  const { tables, notes } = inferTypes(shapes, select);
  const unseen = ADDRESSED_TABLES.filter((name) => select.isExplained || !shapes[name]?.names.length);
  const limits = { folder, memoryBytes, signal, seconds: select.seconds, now: select.now };
  const compiled = await inSandbox('compile', { select, tables, unseen, limit: options.limit }, limits).catch(
    (error) => {
      throw error instanceof QueryError
        ? new MillError('failed', describeMistake(error.detail, { shapes, notes }))
        : error;
    },
  );
  notes.push(...absentTables(select, shapes), ...(format === 'parquet' ? timesLeftAsText(compiled) : []));
  await job.files.freeze(`query-${output}`, { queryPlan: JSON.stringify({ ...compiled, notes }) });
  return [];
}
