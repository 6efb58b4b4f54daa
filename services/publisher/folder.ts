import { createReadStream } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { FolderLayout } from '../lib/analysis/analysis.ts';
import { isWorthRetrying, MillError, messageOf, systemCode } from '../lib/errors.ts';
import { listAll } from '../lib/store/store.ts';
import { collect, mapAll } from '../lib/util/async.ts';
import type { Attempt } from '../lib/worker/handler.ts';
import { putObject } from './put-object.ts';
import type { Rows } from './rows.ts';

/**
 * Publishes a result of several files, and returns their size. All are made locally first, so that
 * nothing is published unless everything can be. The index goes last, and then what it no longer names is removed.
 */
export async function publishFolder(rows: Rows, layout: FolderLayout, attempt: Attempt): Promise<number> {
  const { job, signal } = attempt;
  const staging = join(attempt.scratch, 'files');
  const names = new Set<string>();
  await mkdir(staging);
  const index = await layout
    .write(parseLines(rows.bytes), {
      write(name, text) {
        signal.throwIfAborted();
        names.add(name);
        return writeFile(join(staging, name), Array.isArray(text) ? text.join('') : text);
      },
    })
    .catch((error) => {
      const isAnalysisError = isWorthRetrying(error) && !(error instanceof MillError) && !systemCode(error);
      throw isAnalysisError ? new MillError('failed', `${job.analysis.name}: ${messageOf(error)}`) : error;
    });

  const { store, key: prefix } = await job.locateOutput(job.spec.output, { signal });
  const put = (name: string, chunks: AsyncIterable<Uint8Array> | string[], overwrite: boolean): Promise<number> =>
    putObject(chunks, { target: { store, key: prefix + name }, overwrite, attempt });
  const sizes = await mapAll(names, 4, (name) => put(name, createReadStream(join(staging, name)), true));
  sizes.push(await put(layout.indexName, [index], job.options.overwrite));

  const present = await collect(listAll(store, { prefix: prefix + layout.namePrefix, wantsFolder: () => false }));
  const stale = present
    .map(({ key }) => key.slice(prefix.length))
    .filter((name) => !names.has(name) && !name.includes('/'));
  if (job.options.overwrite) await store.remove(stale.map((name) => prefix + name));
  return sizes.reduce((sum, size) => sum + size, 0);
}

async function* parseLines(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Record<string, unknown>> {
  const decoder = new TextDecoder();
  let unfinished = '';
  for await (const chunk of chunks) {
    const lines = (unfinished + decoder.decode(chunk, { stream: true })).split('\n');
    unfinished = lines.pop() as string;
    for (const line of lines) yield JSON.parse(line);
  }
}
