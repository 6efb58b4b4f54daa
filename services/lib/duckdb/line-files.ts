import { open } from 'node:fs/promises';
import { MiB } from '../util/units.ts';
import { sqlPath, sqlText } from './database.ts';

const SPOOL_FILE_BYTES = 4 * MiB;

/** JSON Lines on the local disk, as files whose paths start with `stem`. */
export interface LineFiles {
  stem: string;
  totalBytes: number;
  longestBytes: number;
}

/** The SQL that reads them: as these columns, or as those that all the lines together show. */
export function lineFilesSql({ stem, longestBytes }: LineFiles, columns?: Record<string, string>): string {
  const types = Object.entries(columns ?? {}).map(([name, type]) => `${sqlText(name)}: ${sqlText(type)}`);
  const schema = columns
    ? `columns = {${types.join(', ')}}`
    : 'records = true, sample_size = -1, maximum_sample_files = -1, map_inference_threshold = -1, field_appearance_threshold = 0';
  return `read_json(${sqlPath(stem)} || '*', format = 'newline_delimited', hive_partitioning = false, ${schema},
    maximum_object_size = ${longestBytes})`;
}

/**
 * Writes numbered files of whole lines. DuckDB takes 2,048 rows at a time from a file, however large
 * they are, so small files are what bounds its memory.
 */
export async function writeLineFiles(
  chunks: AsyncIterable<Uint8Array>,
  stem: string,
  signal: AbortSignal,
): Promise<LineFiles> {
  const sizes = [0];
  const openNext = () => open(`${stem}${String(sizes.length).padStart(9, '0')}`, 'w');
  let file = await openNext();
  try {
    for await (let chunk of chunks) {
      signal.throwIfAborted();
      while (chunk.length > 0) {
        const size = sizes.at(-1) as number;
        const cut = chunk.indexOf(0x0a, Math.max(0, SPOOL_FILE_BYTES - size)) + 1;
        const piece = cut > 0 ? chunk.subarray(0, cut) : chunk;
        await file.appendFile(piece);
        sizes[sizes.length - 1] = size + piece.length;
        chunk = chunk.subarray(piece.length);
        if (cut === 0) continue;
        await file.close();
        sizes.push(0);
        file = await openNext();
      }
    }
    const totalBytes = sizes.reduce((sum, size) => sum + size);
    return { stem, totalBytes, longestBytes: sizes.reduce((most, size) => Math.max(most, size), MiB) };
  } finally {
    await file.close();
  }
}
