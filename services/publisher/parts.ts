// A folder of parts. Each is put in place by a task of its own, and the manifest by the last task.

import { create } from '@bufbuild/protobuf';
import { extensionOf, type OutputPlan, PARTS } from '../core/job/output-plan.ts';
import { bytesOf } from '../core/shuffle/slices.ts';
import type { Attempt, Outcome } from '../core/worker/handler.ts';
import { type PartWork, type Pieces, type Written, WrittenSchema } from '../lib/messages.ts';
import { collect } from '../lib/util/async.ts';
import { sumOf } from '../lib/util/sum.ts';
import { joinedFile } from './file.ts';
import { removeStale, type Staged, stageObject, withStaging } from './put-object.ts';

export function putPart(attempt: Attempt, work: PartWork): Promise<Outcome> {
  const { job, signal } = attempt;
  const output = job.outputs[work.output] as OutputPlan;
  const pieces = work.pieces as Pieces;
  const name = `${PARTS.namePrefix}${String(work.number).padStart(5, '0')}.${extensionOf(output)}`;
  return withStaging(async (staged) => {
    const { store, key: folder } = await job.locateOutput(output.url, { signal });
    const target = { store, key: folder + name };
    const request = { target, overwrite: true, attempt, expectedBytes: sumOf(pieces.data, bytesOf) };
    const part = await stageObject(joinedFile(attempt, output, pieces), request);
    staged.push(part);
    await attempt.claimOutput();
    // An earlier result's manifest must not vouch for a mixture. Once there is a receipt, the manifest may be this job's.
    if (job.options.overwrite && (await collect(job.files.receipts())).length === 0)
      await store.remove([folder + PARTS.indexName]);
    await part.commit();
    return { part: create(WrittenSchema, { output: name, rows: pieces.rows, bytes: BigInt(part.bytes) }) };
  });
}

export async function stageManifest(attempt: Attempt, output: OutputPlan, written: Written[]): Promise<Staged> {
  const { job, signal } = attempt;
  const { overwrite } = job.options;
  const parts = written.map(({ output: name, rows, bytes }) => ({ name, rows: Number(rows), bytes: Number(bytes) }));
  const [rows, bytes] = [sumOf(parts, (part) => part.rows), sumOf(parts, (part) => part.bytes)];
  const text = `${JSON.stringify({ format: extensionOf(output), rows, bytes, parts }, null, 2)}\n`;
  const folder = await job.locateOutput(output.url, { signal });
  const target = { ...folder, key: folder.key + PARTS.indexName };
  const manifest = await stageObject([Buffer.from(text)], { target, overwrite, attempt });
  const names = new Set(parts.map(({ name }) => name));
  return {
    bytes,
    abort: manifest.abort,
    async commit() {
      if (overwrite) await removeStale(folder, PARTS.namePrefix, (name) => names.has(name));
      await manifest.commit();
    },
  };
}
