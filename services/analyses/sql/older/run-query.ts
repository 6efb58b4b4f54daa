import type { DuckDBConnection } from '@duckdb/node-api';
import type { Query } from '../../../core/analysis/analysis.ts';
import { sqlName, sqlText } from '../../../lib/duckdb/database.ts';
import { type LineFiles, lineFilesSql } from '../../../lib/duckdb/line-files.ts';
import { messageOf } from '../../../lib/errors.ts';
import { restoreIntegers } from './restore-integers.ts';

const TABLE = sqlName('$table');
const ALL_TEXT = sqlName('$allText');
const PARQUET = 'parquet, COMPRESSION zstd, ROW_GROUP_SIZE 8192';
const OVERFLOW = /^Conversion Error: Type U?INT128 .* destination type INT64/;
/** In the name of a type: a quoted name or text, which is to be passed over, or else an integer of 128 bits. */
const QUOTED_OR_HUGEINT = /("[^"]*"|'[^']*')|\bU?HUGEINT(?=[,)[]|$)/g;

export interface QueryArguments {
  query: Query;
  files: LineFiles;
  limit: number | undefined;
  /** Otherwise each line of the result is `{"cells": [...]}`, with every cell as JSON text. */
  isParquet: boolean;
  path: string;
}

export async function runQuery(
  connection: DuckDBConnection,
  { query, files, limit, isParquet, path }: QueryArguments,
): Promise<{ names: string[]; rows: number }> {
  for (const [table, types] of Object.entries(query.tables)) {
    const rows = types ? typedRows(files, table, types) : await untypedRows(connection, files);
    await connection.run(`CREATE VIEW ${sqlName(table)} AS ${rows}`);
  }
  const result = `SELECT * FROM (${query.sql}) ${limit === undefined ? '' : `LIMIT ${limit}`}`;
  const columns = await columnsOf(connection, result);
  const copy = async (cells: string, format: string): Promise<number> => {
    const copied = await connection.runAndReadAll(
      `COPY (SELECT ${cells} FROM (${result})) TO ${sqlText(path)} (FORMAT ${format})`,
    );
    return Number(copied.getRows()[0]?.[0]);
  };
  const names = columns.map(({ name }) => name);
  if (!isParquet) return { names, rows: await copy(`[${columns.map(jsonCell).join(', ')}] AS cells`, 'json') };

  const copyParquet = (integerType: string): Promise<number> =>
    copy(columns.map((column) => parquetCell(column, integerType)).join(', '), PARQUET);
  const rows = await copyParquet('BIGINT').catch((error) => {
    if (!OVERFLOW.test(messageOf(error))) throw error;
    return copyParquet('DECIMAL(38, 0)');
  });
  return { names, rows };
}

type SqlColumn = { name: string; type: string };

async function columnsOf(connection: DuckDBConnection, select: string): Promise<SqlColumn[]> {
  const rows = (await connection.runAndReadAll(`DESCRIBE ${select}`)).getRows();
  return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
}

/** A sum is a HUGEINT, which Parquet would store as a double, also inside a list, struct or map. */
function parquetCell({ name, type }: SqlColumn, integerType: string): string {
  const exact = type.replace(QUOTED_OR_HUGEINT, (_, quoted) => quoted ?? integerType);
  return `${sqlName(name)}${exact === type ? '' : `::${exact}`} AS ${sqlName(name)}`;
}

/** `to_json` would round large and decimal numbers, and write a NaN that is no JSON. */
function jsonCell({ name, type }: SqlColumn): string {
  const cell = sqlName(name);
  let json = `to_json(${cell})`;
  if (/^(U?HUGEINT|DECIMAL\(\d+,\d+\))$/.test(type)) json = `regexp_replace(${cell}::VARCHAR, '^(-?)\\.', '\\10.')`;
  if (/^(DOUBLE|FLOAT)$/.test(type))
    json = `CASE WHEN isfinite(${cell}) THEN ${json} ELSE to_json(${cell}::VARCHAR) END`;
  return `coalesce((${json})::VARCHAR, 'null')`;
}

function typedRows(files: LineFiles, table: string, types: Record<string, string>): string {
  const cells = Object.keys(types).map(sqlName).join(', ') || TABLE;
  return `SELECT ${cells} FROM ${lineFilesSql(files, { ...types, $table: 'VARCHAR' })} WHERE ${TABLE} = ${sqlText(table)}`;
}

/** A column of CSV in which every value is a plain number becomes a number; one with `007` in it stays text. */
async function untypedRows(connection: DuckDBConnection, files: LineFiles): Promise<string> {
  if (files.totalBytes === 0) throw new Error('the inputs have no rows, so the columns of the table are not known');
  await connection.run(`CREATE TABLE extracted AS FROM ${lineFilesSql(files)}`);
  await restoreIntegers(connection, 'extracted', files);
  const columns = (await columnsOf(connection, 'FROM extracted')).filter(({ name }) => name !== '$allText');
  const cells: string[] = [];
  for (const { name, type } of columns) {
    const cell = sqlName(name);
    const fits = (pattern: string): string => `bool_and(${ALL_TEXT} AND regexp_full_match(${cell}, '${pattern}'))`;
    const tests = `${fits('0|-?[1-9][0-9]{0,17}')}, ${fits('-?(0|[1-9][0-9]{0,14})(\\.[0-9]+)?([eE][-+]?[0-9]{1,2})?')}`;
    const sample = `SELECT ${tests} FROM extracted WHERE ${cell} IS NOT NULL`;
    const [[isInteger, isNumber] = []] = type === 'VARCHAR' ? (await connection.runAndReadAll(sample)).getRows() : [];
    cells.push(`${cell}${isInteger ? '::BIGINT' : isNumber ? '::DOUBLE' : ''} AS ${cell}`);
  }
  return `SELECT ${cells.join(', ') || ALL_TEXT} FROM extracted`;
}
