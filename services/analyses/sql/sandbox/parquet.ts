// What a parser needs to know of a Parquet file before a query reads it.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Condition, Path } from '../../../core/analysis/select.ts';
import { sqlName, sqlPath, sqlText } from '../../../lib/duckdb/database.ts';
import { firstLineOf, messageOf } from '../../../lib/errors.ts';
import { type RowGroup, rowGroupsOf } from '../../../lib/parquet/row-groups.ts';
import { fold } from '../../../lib/text/fold.ts';
import { Parser, type SqlColumn } from '../syntax/parser.ts';

/** The types whose statistics can be trusted as DuckDB prints them. A float's greatest leaves out NaN. */
const BOUNDED = /^(U?(TINY|SMALL|BIG)INT|U?INTEGER|DECIMAL\(\d+,\d+\)|VARCHAR|DATE|TIMESTAMP( WITH TIME ZONE)?)$/;
const BOUNDED_BELOW = /^(DOUBLE|FLOAT)$/;

const sourceOf = (path: string): string => `read_parquet(${sqlPath(path)}, hive_partitioning = false)`;

export interface ParquetSurvey {
  names: string[];
  /** Those that the query may read. */
  columns: SqlColumn[];
  groups: RowGroup[];
}

export async function surveyParquet(
  connection: DuckDBConnection,
  { path, paths }: { path: string; paths: Path[] | null },
): Promise<ParquetSurvey> {
  const all = await new Parser(connection).describe(`FROM ${sourceOf(path)}`);
  const columns = all
    .filter(({ name }) => paths?.some(([first]) => first === fold(name)) ?? true)
    .map(({ name, type }) => ({ name, type: type === 'VARIANT' ? 'JSON' : type }));
  // DuckDB puts a number after a name that an earlier column has in another case.
  const stored = columns.flatMap(({ name }) => (/_\d+$/.test(name) ? [name, name.replace(/_\d+$/, '')] : name));
  return { names: all.map(({ name }) => name), columns, groups: await rowGroupsOf(connection, path, stored) };
}

/** The numbers of the row groups that no row of which can pass. `columns` have the types that the query sees. */
export async function skippedGroups(
  connection: DuckDBConnection,
  { path, columns, conditions }: { path: string; columns: SqlColumn[]; conditions: Condition[] },
): Promise<number[]> {
  const bound = (side: 'min' | 'max', { name, type }: SqlColumn): string => {
    const isKnown = BOUNDED.test(type) || (side === 'min' && BOUNDED_BELOW.test(type));
    // A backslash may stand for bytes that are no text.
    const usable = `path_in_schema = ${sqlText(name)} AND type <> 'INT96' AND NOT contains(stats_${side}_value, '\\')`;
    const value = isKnown ? `any_value(TRY_CAST(stats_${side}_value AS ${type})) FILTER (WHERE ${usable})` : 'NULL';
    return `${value} AS ${sqlName(`${side}:${fold(name)}`)}`;
  };
  const skipped = new Set<number>();
  for (const { boundsSql, columns: named } of conditions) {
    const own = columns.filter(({ name }) => named.includes(fold(name)));
    if (!boundsSql || own.length < named.length) continue;
    const bounds = own.flatMap((column) => [bound('min', column), bound('max', column)]);
    const sql = `SELECT row_group_id FROM (SELECT row_group_id, ${bounds.join(', ')} FROM parquet_metadata(${sqlPath(path)}) GROUP BY 1) WHERE NOT (${boundsSql})`;
    // A condition that its bounds cannot be tested by skips nothing.
    const reader = await connection.runAndReadAll(sql).catch(() => undefined);
    for (const [id] of reader?.getRows() ?? []) skipped.add(Number(id));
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
