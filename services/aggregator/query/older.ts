import { createReadStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { inSandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import { column, type Query } from '../../core/analysis/analysis.ts';
import { FORMATS } from '../../core/formats/formats.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { resultLayoutOf } from '../../core/shuffle/row-layout.ts';
import { readSlices } from '../../core/shuffle/slices.ts';
import { spooled } from '../../core/shuffle/spool.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { writeLineFiles } from '../../lib/duckdb/line-files.ts';
import type { Blob, ReduceWork } from '../../lib/messages.ts';
import { linesOf } from '../../lib/text/lines.ts';
import { MiB } from '../../lib/util/units.ts';

/** For a job that an earlier release began: runs its query over what the parsers extracted, and writes the whole file. */
export async function runOlderQuery(attempt: WorkAttempt, work: ReduceWork): Promise<Blob[]> {
  const { job, scratch, memoryBytes, signal } = attempt;
  const output = job.outputs[work.output] as OutputPlan;
  const format = FORMATS[output.format];
  const query = output.plan.query as Query;
  const folder = join(scratch, 'query');
  await mkdir(folder);
  const files = await writeLineFiles(readSlices(job.files, work.slices), join(folder, 'rows-'), signal);
  const isParquet = format.container === 'parquet';
  const args = { query, files, limit: output.options.limit, isParquet, path: join(folder, 'result') };
  const { names, rows } = await inSandbox('runOlder', args, { folder, memoryBytes, seconds: query.seconds, signal });

  const result = createReadStream(args.path, { highWaterMark: MiB, signal });
  return spooled(attempt, { ...resultLayoutOf(output), output: work.output }, async (spool) => {
    // A count belongs to a blob, and this one is sure to have bytes after it.
    spool.beginRows(rows);
    if (isParquet) {
      for await (const chunk of result) {
        spool.continueRow();
        spool.writeBytes(chunk);
        await spool.upload();
      }
      return;
    }
    const { header, row, footer, separator } = format.createEncoder(names.map(column.json), output.options);
    let toDrop = separator.length;
    spool.writeText(header);
    for await (const line of linesOf(result)) {
      spool.continueRow();
      spool.writeText(row(JSON.parse(line).cells).slice(toDrop));
      toDrop = 0;
      await spool.upload();
    }
    spool.writeText(footer);
  });
}
