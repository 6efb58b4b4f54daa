import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column, ColumnType } from '../lib/analysis/analysis.ts';
import { sqlName, sqlPath, sqlText, withDatabase } from '../lib/duckdb/database.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import type { Attempt } from '../lib/worker/handler.ts';
import type { Rows } from './rows.ts';

/** Readers hold a row group several times over, and a row of a dump can be large. */
const ROW_GROUP_BYTES = 8 * MiB;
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
  const linesPath = join(scratch, 'rows.jsonl');
  const parquetPath = join(scratch, 'result.parquet');
  const sizes = { total: 0, longest: 0 };
  await writeFile(linesPath, measureLines(rows.bytes, sizes), { signal });

  const types = columns.map(({ type }, index) => `c${index}: ${sqlText(SQL_TYPES[type])}`);
  const source = `read_json(${sqlPath(linesPath)}, format = 'newline_delimited', columns = {${types.join(', ')}},
    maximum_object_size = ${2 ** Math.ceil(Math.log2(Math.max(2 * MiB, sizes.longest + 1024)))})`;
  const groupRows = clamp(Math.floor((ROW_GROUP_BYTES * rows.count) / (sizes.total + 1)), 1, MOST_GROUP_ROWS);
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

async function* measureLines(chunks: AsyncIterable<Uint8Array>, sizes: { total: number; longest: number }) {
  let lineStart = 0;
  for await (const chunk of chunks) {
    // Lines within one chunk are no longer than it; only those that cross chunks need following.
    const first = chunk.indexOf(10);
    if (first >= 0) {
      sizes.longest = Math.max(sizes.longest, chunk.length, sizes.total + first - lineStart);
      lineStart = sizes.total + chunk.lastIndexOf(10);
    }
    sizes.total += chunk.length;
    yield chunk;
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
