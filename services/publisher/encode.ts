import { create } from '@bufbuild/protobuf';
import { JsonTypes } from '../core/formats/json-types.ts';
import { cellsOfParquetRow } from '../core/formats/parquet-rows.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { FRAME_HEAD_BYTES } from '../core/shuffle/frame-format.ts';
import { RowWriter } from '../core/shuffle/row-writer.ts';
import { spooled } from '../core/shuffle/spool.ts';
import type { Outcome, WorkAttempt } from '../core/worker/handler.ts';
import { type EncodeWork, type Rows, type Stretch, StretchSchema } from '../lib/messages.ts';
import { linesOf } from '../lib/text/lines.ts';
import { codecOf } from './codecs/choose.ts';
import { unitsOf } from './file.ts';
import { type RowRange, rowBytesOf } from './stretches.ts';

function rangeOf({ job }: WorkAttempt, { output, rows, rowsStart, start, end }: EncodeWork): RowRange {
  const offsets = { rowsStart: Number(rowsStart), start: Number(start), end: Number(end) };
  return { output: job.outputs[output] as OutputPlan, rows: rows as Rows, ...offsets };
}

/** Writes the data of its stretches as one blob, and their codec's records, as frames, as another. */
export async function encodeRows(attempt: WorkAttempt, work: EncodeWork): Promise<Outcome> {
  const range = rangeOf(attempt, work);
  const style = { output: work.output, isCompressed: false, blobBytes: Number.POSITIVE_INFINITY };
  const codec = codecOf(attempt, range.output, range.rows.jsonTypes);
  const stretches: Stretch[] = [];
  const records: Buffer[] = [];
  const blobs = await spooled(attempt, style, async (spool) => {
    for await (const { bytes, isSeparator, rows } of unitsOf(attempt, range)) {
      const sizes = { dataBytes: 0n, metadataBytes: 0n };
      const keep = (record: Buffer): void => {
        records.push(record);
        sizes.metadataBytes += BigInt(FRAME_HEAD_BYTES + record.length);
      };
      for await (const chunk of codec.encode(bytes, keep)) {
        spool.writeBytes(chunk);
        sizes.dataBytes += BigInt(chunk.length);
      }
      stretches.push(create(StretchSchema, { ...sizes, rows: BigInt(rows()), isSeparator }));
    }
    spool.endBlob();
    const frames = new RowWriter(spool, { isFramed: true });
    for (const record of records) {
      const at = frames.begin(0, record.length);
      frames.bytes.set(record, at);
    }
    frames.flush();
  });
  return { blobs, stretches };
}

/** For rows whose writers could not tell the types of their json columns, not knowing which rows would be kept. */
export async function surveyRows(attempt: WorkAttempt, work: EncodeWork): Promise<Outcome> {
  const range = rangeOf(attempt, work);
  const { columns } = range.output.plan;
  const types = new JsonTypes(columns);
  for await (const line of linesOf(rowBytesOf(attempt, range))) types.see(cellsOfParquetRow(line, columns));
  return { jsonTypes: types.bits };
}
