import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column, ColumnType } from '../lib/analysis/analysis.ts';
import { sqlName, sqlPath, sqlText, withDatabase } from '../lib/duckdb/database.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import type { Attempt } from '../lib/worker/handler.ts';
import type { Rows } from './rows.ts';

/** Readers hold a row group several times over, and a row of a dump can be large. */
const ROW_GROUP_BYTES = 8 * MiB;
const SPOOL_FILE_BYTES = 4 * MiB;
const MOST_GROUP_ROWS = 122_880;
const DATABASE_SHARE = 0.6;

const SQL_TYPES: Record<ColumnType, string> = {
  text: 'VARCHAR',
  integer: 'BIGINT',
  json: 'VARCHAR',
  'text[]': 'VARCHAR[]',
  'boolean[]': 'BOOLEAN[]',
};

/** Converts rows of JSON Lines by way of the scratch folder. One thread writes, so the bytes never vary. */
export async function* toParquet(
  rows: Rows,
  { job, scratch, memoryBytes, signal }: Attempt,
): AsyncGenerator<Uint8Array> {
  const { columns } = job.plan;
  const stem = join(scratch, 'rows-');
  const parquetPath = join(scratch, 'result.parquet');
  const sizes = await spoolLines(rows.bytes, stem, signal);
  const totalBytes = sizes.reduce((sum, size) => sum + size);
  const longestBytes = sizes.reduce((most, size) => Math.max(most, size), MiB);

  const types = columns.map(({ type }, index) => `c${index}: ${sqlText(SQL_TYPES[type])}`);
  const source = `read_json(${sqlPath(stem)} || '*', format = 'newline_delimited', columns = {${types.join(', ')}},
    maximum_object_size = ${longestBytes})`;
  const groupRows = clamp(Math.floor((ROW_GROUP_BYTES * rows.count) / (totalBytes + 1)), 1, MOST_GROUP_ROWS);
  await withDatabase({ scratch, memoryBytes: memoryBytes * DATABASE_SHARE, threads: 1, signal }, async (connection) => {
    const cells: string[] = [];
    for (const [index, column] of columns.entries()) {
      cells.push(`${await typedCell(column, `c${index}`, { connection, source })} AS ${sqlName(column.name)}`);
    }
    const options = `FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE ${groupRows}`;
    await connection.run(`COPY (SELECT ${cells.join(', ')} FROM ${source}) TO ${sqlText(parquetPath)} (${options})`);
  });
  yield* createReadStream(parquetPath, { highWaterMark: MiB });
}

/**
 * Writes numbered files of whole lines. DuckDB takes 2,048 rows at a time from a file, however large
 * they are, so small files are what bounds its memory.
 */
async function spoolLines(chunks: AsyncIterable<Uint8Array>, stem: string, signal: AbortSignal): Promise<number[]> {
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
    return sizes;
  } finally {
    await file.close();
  }
}

/** A `json` column arrives as the text of its values, and gets the narrowest type that keeps every digit of them. */
async function typedCell(
  { type }: Column,
  cell: string,
  from: { connection: DuckDBConnection; source: string },
): Promise<string> {
  if (type !== 'json') return cell;
  const isInteger = `regexp_full_match(${cell}, '-?[0-9]+')`;
  const candidates = {
    BIGINT: `${isInteger} AND try_cast(${cell} AS BIGINT) IS NOT NULL`,
    'DECIMAL(38, 0)': `regexp_full_match(${cell}, '-?[0-9]{1,38}')`,
    DOUBLE: `regexp_matches(${cell}, '^-?[0-9]') AND (length(${cell}) < 16 OR NOT ${isInteger}) AND isfinite(try_cast(${cell} AS DOUBLE))`,
    BOOLEAN: `${cell} IN ('true', 'false')`,
  };
  const tests = Object.values(candidates).map((test) => `bool_and(coalesce(${test}, false))`);
  const answer = await from.connection.runAndReadAll(
    `SELECT ${tests.join(', ')} FROM ${from.source} WHERE ${cell} IS NOT NULL`,
  );
  const fitting = Object.keys(candidates).find((_, index) => answer.getRows()[0]?.[index] === true);
  if (fitting) return `${cell}::${fitting}`;
  return `CASE WHEN starts_with(${cell}, '"') THEN json_extract_string(${cell}, '$') ELSE ${cell} END`;
}
