// Reads some rows from the middle of a finished result, for the job page.
import { FORMAT_NAMES, FORMATS, splitCompression } from '../../core/formats/formats.ts';
import { PARTS } from '../../core/job/output-plan.ts';
import type { StoredJob } from '../../core/work-store/job-context.ts';
import { MillError } from '../../lib/errors.ts';
import type { Output } from '../../lib/messages.ts';
import { type Located, readAll } from '../../lib/store/store.ts';
import type { RowRange, ShownRows } from './row-range.ts';
import { readTextRows } from './text-rows.ts';

interface Manifest {
  format: string;
  parts: { name: string; rows: number }[];
}

/** `extension` is such as `csv.gz`. Graphs, archives and Parquet that was compressed again have no rows to find. */
function readerOf(extension: string): ((file: Located, range: RowRange) => Promise<ShownRows>) | undefined {
  const { stem, compression } = splitCompression(extension);
  const name = FORMAT_NAMES.find((each) => each === stem);
  if (!name) return undefined;
  const { row, container } = FORMATS[name];
  if (container === 'parquet' && !compression)
    return async (file, range) => (await import('./parquet-rows.ts')).readParquetRows(file, range);
  if (container || row === 'record' || row === 'cells') return undefined;
  return (file, range) => readTextRows(file, range, { row, compression });
}

export function hasReadableRows({ outputs: [output] }: StoredJob): boolean {
  return output?.indexName === PARTS.indexName || readerOf(output?.extension ?? '') !== undefined;
}

export async function readRows(job: StoredJob, range: RowRange, signal: AbortSignal): Promise<ShownRows> {
  const { indexName, extension, url } = job.outputs[0] as Output;
  const file = await job.locateResult({ signal });
  const manifest: Manifest | undefined =
    file && indexName === PARTS.indexName ? JSON.parse(String(await readAll(file.store, file.key))) : undefined;
  const read = readerOf(manifest?.format ?? extension);
  if (!file || !read) throw new MillError('usage', 'This result is not a table. Download it instead.');
  if (!manifest) return read(file, range);

  const found: ShownRows = { columns: [], rows: [] };
  let first = 0;
  for (const { name, rows } of manifest.parts) {
    const own = { start: Math.max(0, range.start - first), end: Math.min(rows, range.end - first) };
    first += rows;
    if (own.start >= own.end) continue;
    const part = await read(await job.locateOutput(url + name, { signal }), own);
    found.columns = part.columns;
    found.rows.push(...part.rows);
  }
  return found;
}
