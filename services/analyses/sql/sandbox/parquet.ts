// What a parser needs to know of a Parquet file before a query reads it.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Condition } from '../../../core/analysis/select.ts';
import { sqlName, sqlPath, sqlText } from '../../../lib/duckdb/database.ts';
import { firstLineOf, messageOf } from '../../../lib/errors.ts';
import { type Bound, boundSql, type RowGroup } from '../../../lib/parquet/row-groups.ts';
import { fold } from '../../../lib/text/fold.ts';
import { Parser, type SqlColumn } from '../syntax/parser.ts';

const sourceOf = (path: string): string => `read_parquet(${sqlPath(path)}, hive_partitioning = false)`;

export async function describeParquet(connection: DuckDBConnection, { path }: { path: string }): Promise<SqlColumn[]> {
  const columns = await new Parser(connection).describe(`FROM ${sourceOf(path)}`);
  return columns.map(({ name, type }) => ({ name, type: type === 'VARIANT' ? 'JSON' : type }));
}

/** The positions of the row groups in which no row can pass. Each has two bounds for each of the columns. */
export async function skippedGroups(
  connection: DuckDBConnection,
  { columns, groups, conditions }: { columns: SqlColumn[]; groups: Bound[][]; conditions: Condition[] },
): Promise<number[]> {
  const cells = columns.flatMap(({ name, type }, index) =>
    ['min', 'max'].map(
      (side, at) => `${boundSql(`bounds[${2 * index + at + 2}]`, type)} AS ${sqlName(`${side}:${fold(name)}`)}`,
    ),
  );
  const lists = sqlText(JSON.stringify(groups.map((bounds, position) => [String(position), ...bounds])));
  const rows = `SELECT bounds[1] AS "$group", ${cells.join(', ')} FROM (SELECT unnest(from_json(${lists}, '[["VARCHAR"]]')) AS bounds)`;
  const skipped = new Set<number>();
  for (const { boundsSql } of conditions) {
    const sql = `SELECT "$group" FROM (${rows}) WHERE NOT (${boundsSql})`;
    // A condition that its bounds cannot be tested by skips nothing.
    const reader = await connection.runAndReadAll(sql).catch(() => undefined);
    for (const [position] of reader?.getRows() ?? []) skipped.add(Number(position));
  }
  return [...skipped];
}

/** For each row group, why it cannot be read, or null. */
export async function findDamagedGroups(
  connection: DuckDBConnection,
  { path, columns, groups }: { path: string; columns: SqlColumn[]; groups: RowGroup[] },
): Promise<(string | null)[]> {
  const problems: (string | null)[] = [];
  const cells = ['count(*)', ...columns.map(({ name }) => `max(hash(${sqlName(name)}))`)].join(', ');
  for (const { firstRow, rows } of groups) {
    const where = `file_row_number >= ${firstRow} AND file_row_number < ${firstRow + rows}`;
    try {
      const reader = await connection.runAndReadAll(`SELECT ${cells} FROM ${sourceOf(path)} WHERE ${where}`);
      problems.push(Number(reader.getRows()[0]?.[0]) === rows ? null : 'they end early');
    } catch (error) {
      if (messageOf(error).startsWith('Out of Memory')) throw error;
      problems.push(firstLineOf(error).replaceAll(path, 'the file'));
    }
  }
  return problems;
}
