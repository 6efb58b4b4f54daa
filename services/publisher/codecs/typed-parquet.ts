// The result of a query, or what is copied from Parquet, may have any of DuckDB's types, so DuckDB writes its row groups.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../core/analysis/analysis.ts';
import { hasHugeInteger } from '../../core/formats/json-types.ts';
import { saveLines } from '../../core/shuffle/line-file.ts';
import { selectLines } from '../../core/shuffle/line-sql.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { confineSql, sqlName, sqlText, withDatabase } from '../../lib/duckdb/database.ts';
import { MAGIC } from '../../lib/parquet/footer.ts';
import type { Chunks, Codec } from './codec.ts';
import { ENDS, recordOf } from './parquet.ts';

const DATABASE_SHARE = 0.5;
const OPTIONS = 'FORMAT parquet, COMPRESSION zstd, ROW_GROUP_SIZE 1000000, WRITE_BLOOM_FILTER false';
/** In the name of a type: a quoted name or text, which is to be passed over, or else a type that Parquet lacks. */
const QUOTED_OR_UNFIT = /(?<=^|[ (])("NULL"|U?HUGEINT)(?=[,)[]|$)|"[^"]*"|'[^']*'/g;

const textOf = (json: string): string =>
  `CASE WHEN starts_with(${json}, '"') THEN ${json} ->> '$' ELSE nullif(${json}, 'null') END`;

/** Each cell of the lines is the value's text, bare or as a JSON string. */
export function typedParquetCodec(
  columns: Column[],
  { jsonTypes, attempt }: { jsonTypes: number[]; attempt: WorkAttempt },
): Codec {
  const { scratch, memoryBytes, signal } = attempt;
  const [linesPath, path] = [join(scratch, 'stretch'), join(scratch, 'stretch.parquet')];
  // A sum is a HUGEINT, which Parquet would store as a double.
  const integerType = jsonTypes.some(hasHugeInteger) ? 'DECIMAL(38, 0)' : 'BIGINT';
  const fitted = (type = ''): string =>
    type.replace(QUOTED_OR_UNFIT, (whole, unfit) => (unfit ? (unfit === '"NULL"' ? 'INTEGER' : integerType) : whole));
  return {
    ...ENDS,
    async *encode(stretch, keep) {
      const { maxLineBytes } = await saveLines(asBuffers(stretch), linesPath);
      const lines = selectLines(
        linesPath,
        [{ type: 'VARCHAR' }, ...columns.map((_, index) => ({ name: `v${index}`, type: 'VARCHAR' }))],
        maxLineBytes,
      );
      await withDatabase(
        { scratch, memoryBytes: memoryBytes * DATABASE_SHARE, threads: 1, signal },
        async (connection) => {
          // The types hold names that the user chose.
          await connection.run(confineSql([`${scratch}/`]));
          const cells: string[] = [];
          for (const [index, { name, sqlType }] of columns.entries())
            cells.push(
              `(${textOf(`v${index}`)})::${await writableType(fitted(sqlType), connection)} AS ${sqlName(name)}`,
            );
          await connection.run(`COPY (SELECT ${cells.join(', ')} FROM (${lines})) TO ${sqlText(path)} (${OPTIONS})`);
        },
      );
      const file = await readFile(path);
      const footerEnd = file.length - 4 - MAGIC.length;
      const footerStart = footerEnd - file.readUInt32LE(footerEnd);
      keep(recordOf(file.subarray(footerStart, footerEnd), footerStart - MAGIC.length));
      yield file.subarray(MAGIC.length, footerStart);
    },
  };
}

async function* asBuffers(chunks: Chunks): AsyncGenerator<Buffer> {
  for await (const { buffer, byteOffset, length } of chunks) yield Buffer.from(buffer, byteOffset, length);
}

/** Text, for a type that has no name in SQL, as that of `(1, 2)` has none. */
function writableType(type: string, connection: DuckDBConnection): Promise<string> {
  return connection.run(`SELECT NULL::${type}`).then(
    () => type,
    () => 'VARCHAR',
  );
}
