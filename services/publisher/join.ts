import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { create } from '@bufbuild/protobuf';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { containerOf } from '../core/shuffle/row-layout.ts';
import { bytesOf } from '../core/shuffle/slices.ts';
import type { Attempt, Outcome } from '../core/worker/handler.ts';
import { type Makings, type Rows, type Table, TallySchema, Trial } from '../lib/messages.ts';
import { sumOf } from '../lib/util/sum.ts';
import { compressorOf } from './codecs/choose.ts';
import { encodeWhole } from './codecs/codec.ts';
import { encodedFile, type FilePiece, joinedFile } from './file.ts';
import { firstRowsOf } from './first-rows.ts';
import { stageFolder } from './folder.ts';
import { toGraphFile } from './graph.ts';
import { stageManifest } from './parts.ts';
import { type Staged, stageObject, withStaging } from './put-object.ts';
import { rowBytesOf } from './stretches.ts';

/** About the most that rows grow from how they are stored to how they are written, as in a graph's XML. */
const MAX_GROWTH = 20;

/** A job's last task. No result is put in place until all are complete. */
export function joinResults(attempt: Attempt): Promise<Outcome> {
  const { files, outputs, record } = attempt.job;
  const isEstimate = record.trial === Trial.ESTIMATE;
  return withStaging(async (staged) => {
    const results: { output: string; rows: bigint; bytes: bigint }[] = [];
    let firstRows: Table | undefined;
    for (const [index, makings] of (await files.readManifest('join')).outputs.entries()) {
      const planned = outputs[index] as OutputPlan;
      // An estimate times the writing, in the work store, and then throws it away.
      const output = isEstimate && !planned.plan.folder ? { ...planned, url: '' } : planned;
      const rows = makings.rows as Rows;
      const scratch = join(attempt.scratch, String(index));
      await mkdir(scratch);
      if (index === 0) firstRows = await firstRowsOf(attempt, output, rows);
      const result = await stageOutput({ ...attempt, scratch }, output, makings);
      staged.push(result);
      results.push({ output: output.url, rows: rows.count, bytes: BigInt(result.bytes) });
    }
    const [first] = results;
    const tally = create(TallySchema, {
      rows: first?.rows,
      bytesWritten: first?.bytes,
      results: results.length > 1 ? results : [],
      firstRows,
    });
    await files.freeze('publish', { tally });
    await attempt.claimOutput();
    // The first output goes last, so that its presence says that the others are there.
    for (const result of staged.toReversed()) await (isEstimate ? result.abort() : result.commit());
    return { tally };
  });
}

async function stageOutput(attempt: Attempt, output: OutputPlan, makings: Makings): Promise<Staged> {
  const { job, signal } = attempt;
  const range = { output, rows: makings.rows as Rows };
  if (makings.parts.length > 0) return stageManifest(attempt, output, makings.parts);
  if (output.plan.folder) return stageFolder(attempt, output, rowBytesOf(attempt, range));

  const target = output.url ? await job.locateOutput(output.url, { signal }) : job.files.result;
  const expectedBytes = makings.pieces
    ? sumOf(makings.pieces.data, bytesOf)
    : MAX_GROWTH * sumOf(range.rows.slices, bytesOf);
  const stage = (file: AsyncIterable<FilePiece>): Promise<Staged> =>
    stageObject(file, { target, overwrite: !output.url || job.options.overwrite, attempt, expectedBytes });
  if (makings.pieces) return stage(joinedFile(attempt, output, makings.pieces));

  const container = containerOf(output);
  const file =
    typeof container === 'object'
      ? toGraphFile(attempt, { rows: rowBytesOf(attempt, range), plan: output.plan, dialectFor: container.graph })
      : encodedFile(attempt, range);
  return stage(container ? encodeWhole(compressorOf(output), file) : file);
}
