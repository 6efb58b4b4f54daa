// The lines that a step has written become blobs: for a later step, or as the rows of the result.
import { stat } from 'node:fs/promises';
import { JsonTypes } from '../../core/formats/json-types.ts';
import { encoderOf, type OutputPlan } from '../../core/job/output-plan.ts';
import { ALL_HASHES, QUERY_PARTITIONING, segmentBitsFor } from '../../core/shuffle/partitioning.ts';
import { resultLayoutOf, SORTED_FILE } from '../../core/shuffle/row-layout.ts';
import { RowWriter } from '../../core/shuffle/row-writer.ts';
import { spooled } from '../../core/shuffle/spool.ts';
import { writePartial } from '../../core/shuffle/write-partial.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import type { Blob } from '../../lib/messages.ts';
import { tidy } from '../../lib/text/json-scanner.ts';
import { inWholeLines } from '../../lib/text/lines.ts';
import { readChunks } from '../../lib/util/files.ts';
import { KiB } from '../../lib/util/units.ts';
import { type QueryPlan, resultOf, type Step } from './plan/query-plan.ts';

const CHUNK_BYTES = 256 * KiB;
/** The coordinator holds the segments and marks of every parse task, so those have fewer. */
const OF_PARSERS = { segmentBits: 5, markSpread: 8 };

export interface StepRows {
  path: string;
  plan: QueryPlan;
  output: OutputPlan;
  outputIndex: number;
  pipeline: number;
  /** Left out for the final task. */
  step?: Step;
  /** These are all the step's rows, or a parse task's, or those of one task of a round. */
  share: 'all' | 'parser' | 'round';
}

export async function storeStepRows(given: WorkAttempt, rows: StepRows): Promise<Blob[]> {
  const { path, outputIndex: output, pipeline, step, share } = rows;
  const attempt = { ...given, name: `${given.name}-p${pipeline}` };
  const { size } = await stat(path);
  if (size === 0) return [];
  const chunks = readChunks(path, CHUNK_BYTES);
  let blobs: Blob[];
  if (!step?.output) blobs = await storeResult(chunks, attempt, { ...rows, size });
  else if (step.partitionBy.length > 0) {
    const bits = Math.min(segmentBitsFor(size), share === 'parser' ? OF_PARSERS.segmentBits : Infinity);
    blobs = await writePartial(chunks, attempt, { ...QUERY_PARTITIONING, output, range: ALL_HASHES, bits });
  } else {
    blobs = await spooled(attempt, { output, isCompressed: true, cutsRows: true }, async (spool) => {
      for await (const chunk of chunks) {
        spool.continueRow();
        spool.writeBytes(chunk);
        await spool.upload();
      }
    });
  }
  return blobs.map((blob) => ({ ...blob, pipeline }));
}

/** Each line is a sort key in hexadecimal, and then the JSON of each cell. */
async function storeResult(
  chunks: AsyncIterable<Buffer>,
  attempt: WorkAttempt,
  rows: StepRows & { size: number },
): Promise<Blob[]> {
  const { plan, step, share, size } = rows;
  const output = resultOf(rows.output, plan);
  const isSorted = step?.order !== undefined && share !== 'all';
  const layout = isSorted ? SORTED_FILE : resultLayoutOf(output);
  const { row: encode } = encoderOf(output);
  const types = output.format === 'parquet' ? new JsonTypes(output.plan.columns) : undefined;
  const untidy = types
    ? []
    : plan.columns.flatMap(({ type }, index) => (/JSON|.(DOUBLE|FLOAT)|(DOUBLE|FLOAT)./.test(type) ? [index] : []));
  const blobs = await spooled(attempt, { ...layout, output: rows.outputIndex }, async (spool) => {
    const sortedBytes = isSorted ? size * (share === 'parser' ? OF_PARSERS.markSpread : 1) : undefined;
    const writer = new RowWriter(spool, { ...layout, sortedBytes });
    for await (const lines of inWholeLines(chunks)) {
      attempt.signal.throwIfAborted();
      for (const line of lines.utf8Slice(0, lines.length - 1).split('\n')) {
        const cells = line.split('\t');
        const key = cells.shift() as string;
        for (const index of untidy) cells[index] = tidy(cells[index] as string);
        types?.see(cells);
        const text = encode(cells);
        const keyBytes = isSorted ? key.length / 2 : 0;
        const at = writer.begin(keyBytes, Buffer.byteLength(text));
        if (isSorted) writer.bytes.write(key, at, 'hex');
        writer.bytes.utf8Write(text, at + keyBytes);
      }
      await spool.upload();
    }
    writer.flush();
  });
  return blobs.map((blob) => ({ ...blob, jsonTypes: types?.bits ?? [] }));
}
