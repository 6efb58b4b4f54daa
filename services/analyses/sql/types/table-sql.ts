// The views through which a query sees its tables.
import { FILENAME } from '../../../core/job/folders.ts';
import { sqlName, sqlPath, sqlText } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import { columnsOf, type Field, findField, NULL_TYPE, servingCasts, sqlOf, type TableType } from './value-type.ts';

/** Stands in for the columns of a table of which none is known or named. */
const NO_COLUMN = 'row';

/** Neighbouring rows of one table that agree in what their addresses say. */
export type Part = {
  paths: string[];
  filename: string;
  /** By their keys in lower case. */
  folders: Record<string, string | null>;
} & (
  | { format: 'json'; longestBytes: number }
  /** `rows` are the ranges of row numbers to read, each from its first to after its last; left out for all. */
  | { format: 'parquet'; columns: string[]; rows?: [number, number][] }
);

/** The view in which no text serves as anything else. */
export const writtenViewOf = (table: string): string => `${table} as written`;

const castTo = (sql: string, type: string): string => (type === NULL_TYPE ? 'NULL' : `CAST(${sql} AS ${type})`);

/** With no parts, they are empty. */
export function createViewsSql(table: string, type: TableType, parts: Part[]): string {
  const selects = parts.length > 0 ? parts.map((part) => partSql(type, part)) : [`${partSql(type)} LIMIT 0`];
  const served = columnsOf(type)
    .filter(({ name }) => type.served.includes(name))
    .map(({ name, type }) => `${servingCasts(type).reduce(castTo, sqlName(name))} AS ${sqlName(name)}`);
  const written = sqlName(writtenViewOf(table));
  return `CREATE OR REPLACE VIEW ${written} AS ${selects.join('\nUNION ALL ')};
    CREATE OR REPLACE VIEW ${sqlName(table)} AS SELECT * ${served.length > 0 ? `REPLACE (${served.join(', ')})` : ''} FROM ${written};`;
}

function partSql(table: TableType, part?: Part): string {
  const folderSql = (name: string): string => {
    const value = part && Object.hasOwn(part.folders, fold(name)) ? part.folders[fold(name)] : undefined;
    return typeof value === 'string' ? sqlText(value) : 'NULL';
  };
  const cellOf = ({ name, keys, type }: Field): string => {
    const sql = sqlOf(type);
    if (!findField(table.fields, name)) return castTo(folderSql(name), sql);
    const stored = part?.format === 'parquet' ? part.columns.find((column) => keys.includes(column)) : part && name;
    const own = castTo(stored === undefined ? 'NULL' : sqlName(stored), sql);
    // A row of JSON may lack what others have.
    const mayLack = part?.format === 'json' || stored === undefined;
    return mayLack && folderSql(name) !== 'NULL' && sql !== NULL_TYPE
      ? `coalesce(${own}, TRY_CAST(${folderSql(name)} AS ${sql}))`
      : own;
  };
  const cells = columnsOf(table).map((column) => `${cellOf(column)} AS ${sqlName(column.name)}`);
  if (cells.length === 0) cells.push(`NULL::BOOLEAN AS ${sqlName(NO_COLUMN)}`);
  for (const { name, standsFor } of table.hidden) {
    const field = findField(table.fields, standsFor ?? '');
    const cell = name === FILENAME ? sqlText(part?.filename ?? '') : field ? cellOf(field) : 'NULL';
    cells.push(`${cell} AS ${sqlName(name)}`);
  }
  return `SELECT ${cells.join(', ')}${part ? ` FROM ${sourceSql(table, part)}` : ''}`;
}

function sourceSql({ fields }: TableType, part: Part): string {
  const files = `[${part.paths.map(sqlPath).join(', ')}], hive_partitioning = false`;
  if (part.format === 'parquet') {
    const ranges = part.rows?.map(([from, to]) => `(file_row_number >= ${from} AND file_row_number < ${to})`);
    // Most writers leave NaN out of their statistics.
    return `read_parquet(${files}, can_have_nan = true)${ranges ? ` WHERE ${ranges.join(' OR ')}` : ''}`;
  }
  const columns = fields.map(({ name, type }) => {
    const stored = sqlOf(type, ({ sql, handing }) => (handing === 'json' || sql === NULL_TYPE ? 'VARCHAR' : sql));
    return `${sqlText(name)}: ${sqlText(stored)}`;
  });
  return `read_json(${files}, format = 'newline_delimited', records = true, maximum_object_size = ${part.longestBytes},
    columns = {${columns.join(', ') || `'$none': 'BOOLEAN'`}})`;
}
