import { createEncoder, type Encoder } from '../lib/formats/encoder.ts';
import type { Attempt } from '../lib/worker/handler.ts';
import { gzip } from './gzip.ts';
import { toParquet } from './parquet.ts';
import { putObject } from './put-object.ts';
import type { Rows } from './rows.ts';

/** Publishes the rows as one file, and returns its size. */
export async function publishTable(rows: Rows, attempt: Attempt): Promise<number> {
  const { job, signal } = attempt;
  const { output } = job.spec;
  const file =
    job.format === 'parquet'
      ? toParquet(rows, attempt)
      : enclose(rows, createEncoder(job.format, job.plan.columns, job.options));
  const target = output ? await job.locateOutput(output, { signal }) : job.files.result;
  return putObject(job.isGzipped ? gzip(file) : file, { target, overwrite: !output || job.options.overwrite, attempt });
}

async function* enclose(rows: Rows, { header, footer, separatorBytes }: Encoder): AsyncGenerator<Uint8Array> {
  yield Buffer.from(header);
  let toDrop = separatorBytes;
  for await (const chunk of rows.bytes) {
    yield chunk.subarray(toDrop);
    toDrop = Math.max(0, toDrop - chunk.length);
  }
  yield Buffer.from(footer);
}
