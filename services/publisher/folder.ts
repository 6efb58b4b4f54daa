import { createReadStream } from 'node:fs';
import { appendFile, mkdir, opendir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Folder, FolderLayout } from '../core/analysis/analysis.ts';
import { parseRows } from '../core/formats/parse-rows.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import type { Attempt } from '../core/worker/handler.ts';
import { isWorthRetrying, MillError, systemCode } from '../lib/errors.ts';
import { statOrNothing } from '../lib/store/file-listing.ts';
import { mapAll } from '../lib/util/async.ts';
import { messageAndLineOf } from '../lib/util/import-source.ts';
import { putObject, removeStale, type Staged } from './put-object.ts';

const FILES_AT_ONCE = 8;

/**
 * Stages a result of several files. All are made locally first, so that nothing is published unless
 * everything can be. The index goes last, and then what it no longer names is removed.
 */
export async function stageFolder(attempt: Attempt, output: OutputPlan, rows: AsyncIterable<Buffer>): Promise<Staged> {
  const { job, signal } = attempt;
  const layout = output.plan.folder as FolderLayout;
  const staging = join(attempt.scratch, 'files');
  await mkdir(staging);
  const index = await layout
    .write(parseRows(rows, output.plan.columns), localFolder(staging, signal))
    .catch((error) => {
      const isAnalysisError = isWorthRetrying(error) && !(error instanceof MillError) && !systemCode(error);
      throw isAnalysisError ? new MillError('failed', `${output.analysis.name}: ${messageAndLineOf(error)}`) : error;
    });
  let bytes = layout.indexName ? Buffer.byteLength(index) : 0;
  for await (const { name } of await opendir(staging)) bytes += (await stat(join(staging, name))).size;

  const place = await job.locateOutput(output.url, { signal });
  const put = (name: string, chunks: AsyncIterable<Buffer> | Buffer[], overwrite: boolean): Promise<number> =>
    putObject(chunks, { target: { ...place, key: place.key + name }, overwrite, attempt });

  async function commit(): Promise<void> {
    const folder = await opendir(staging);
    const putNext = async (): Promise<void> => {
      for (let file = folder.readSync(); file; file = folder.readSync())
        await put(file.name, createReadStream(join(staging, file.name)), true);
    };
    await mapAll(Array(FILES_AT_ONCE), FILES_AT_ONCE, putNext).finally(() => folder.close());
    if (layout.indexName) await put(layout.indexName, [Buffer.from(index)], job.options.overwrite);
    if (!job.options.overwrite || !layout.namePrefix) return;
    const isOwn = async (name: string): Promise<boolean> => Boolean(await statOrNothing(join(staging, name)));
    await removeStale(place, layout.namePrefix, (name) => name === layout.indexName || isOwn(name));
  }
  return { bytes, commit, abort: async () => {} };
}

function localFolder(path: string, signal: AbortSignal): Folder {
  const pathOf = (name: string): string => {
    signal.throwIfAborted();
    if (/^\.{0,2}$|[/\\\0]/.test(name)) throw new Error(`${JSON.stringify(name)} is no name for a file`);
    return join(path, name);
  };
  return {
    write: async (name, text) => writeFile(pathOf(name), Array.isArray(text) ? text.join('') : text),
    append: async (name, bytes) => appendFile(pathOf(name), bytes),
  };
}
