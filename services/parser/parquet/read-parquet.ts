import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { DuckDBConnection, DuckDBType } from '@duckdb/node-api';
import { needsOf } from '../../core/job/job-plan.ts';
import { sqlName, sqlPath, sqlText, withDatabase } from '../../lib/duckdb/database.ts';
import { BadItem, firstLineOf, isDiskFull, MillError, messageOf } from '../../lib/errors.ts';
import { findDamagedPage } from '../../lib/parquet/page-crc.ts';
import { Footer, type RowGroup } from '../../lib/parquet/row-groups.ts';
import { filtersOf } from '../archive/filters.ts';
import type { StoredObject } from '../bytes/stored-object.ts';
import { adviceOnRows } from '../content-guess.ts';
import type { Extent, Reading } from '../reading.ts';
import { JsonRow } from '../text/json-row.ts';
import { fieldPicker, wantedFields } from '../text/row.ts';
import { dumpColumns, dumpRows } from './dump-pages.ts';
import { LocalCopy } from './local-copy.ts';
import { typeOfOrigin } from './origin-types.ts';

/** A row group cannot be read in parts, so a file with large ones may take the memory of several tasks. */
const LARGE_GROUP_SHARES = 3;

/** Reads the needed columns of the row groups that start in the extent. A row is named by its group's offset. */
export async function readParquet(object: StoredObject, extent: Extent, reading: Reading): Promise<void> {
  const { job, collectors } = reading.scope;
  const unable = job.outputs.find(({ analysis }) => analysis.reads !== 'rows' && analysis.reads !== 'pages');
  if (unable?.plan.select) throw reading.unreadable('is a Parquet file, which sql reads as the table rows');
  if (unable) throw reading.unreadable(`is a Parquet file, which ${unable.analysis.name} cannot read`);
  const { heads, body } = filtersOf(job.options);
  if (heads || body)
    throw reading.unreadable('is a Parquet file, and a dump can be filtered only by date, URL and domain');
  const queries = job.reads === 'rows' ? collectors.filter(({ takeParquet }) => takeParquet) : [];
  const isOnlyQueried = queries.length === collectors.length;
  for (const [index, query] of queries.entries())
    await query.takeParquet?.({ object, extent, reading, isCounted: isOnlyQueried && index === 0 });
  if (!isOnlyQueried) await readRowByRow(object, extent, reading);
}

function rowTaker(reading: Reading): GroupReading['take'] {
  const json = new JsonRow(reading);
  // A query reads the file itself.
  json.row.projection = undefined;
  return (text, offset, bytes) => {
    json.loadText(text);
    reading.analyse(json.row, offset, bytes);
  };
}

async function readRowByRow(object: StoredObject, extent: Extent, reading: Reading): Promise<void> {
  const { job, collectors, scratch, memoryBytes, signal } = reading.scope;
  const copy = new LocalCopy(object, join(scratch, 'input.parquet'));
  const take = job.reads === 'rows' ? rowTaker(reading) : dumpRows(reading);
  await copy.fetchFooter();
  await withDatabase(
    { scratch, memoryBytes: memoryBytes * LARGE_GROUP_SHARES, threads: 1, signal },
    async (connection) => {
      const unreadable = (error: unknown): never => {
        if (error instanceof MillError) throw error;
        throw reading.unreadable(`is a damaged Parquet file: ${firstLine(error, copy.path)}`);
      };
      await connection.run("SET TimeZone = 'UTC'");
      const types = await typesIn(connection, copy.path).catch(unreadable);
      const present = [...types.keys()];
      const columns = neededColumns(present, reading);
      const positions = columns.map((name) => present.indexOf(name));
      const groups = await Footer.read(copy.path)
        .then((footer) => footer.rowGroups(positions))
        .catch(unreadable);
      reading.isRecognised = true;
      for (const collector of collectors) collector.expectTypes?.((origin) => typeOfOrigin(origin, types));
      for (const group of groups.filter(({ offset }) => offset >= extent.start && offset < extent.end)) {
        if (reading.isFull) break;
        await copy.fetch(group.ranges);
        const problem = await findDamagedPage(copy.path, group.ranges);
        if (problem)
          reading.damageRowGroup(group.offset, `${group.rows} rows of a row group cannot be read: ${problem}`);
        else await readGroup({ connection, path: copy.path, columns, group, take }, reading);
      }
    },
  );
  for (const collector of collectors) collector.expectTypes?.(undefined);
  if (!object.path) await rm(copy.path);
}

function firstLine(error: unknown, path: string): string {
  return firstLineOf(error).replaceAll(path, 'the file');
}

export function parquetSource(path: string): string {
  return `read_parquet(${sqlPath(path)}, hive_partitioning = false, file_row_number = true)`;
}

export async function typesIn(connection: DuckDBConnection, path: string): Promise<Map<string, DuckDBType>> {
  const result = await connection.run(`SELECT * EXCLUDE (file_row_number) FROM ${parquetSource(path)} LIMIT 0`);
  return new Map(result.columnNames().map((name, index) => [name, result.columnType(index)]));
}

function neededColumns(present: string[], reading: Reading): string[] {
  const { job } = reading.scope;
  const [{ analysis }] = job.outputs;
  const needs = needsOf(job);
  const wanted = analysis.reads === 'pages' ? dumpColumns(needs) : wantedFields(needs);
  const required = analysis.reads === 'pages' ? wanted : needs;
  const missing = required.filter(
    (field) =>
      !present.includes(field) &&
      !present.includes(field.split('.')[0] as string) &&
      (job.reads === 'pages' || reading.fromAddress(field) === undefined),
  );
  const picks = fieldPicker(job);
  const chosen = present.filter((field) => wanted.includes(field) || picks?.(field));
  // Rows cannot be counted without reading some column.
  if (missing.length === 0) return chosen.length > 0 ? chosen : present.slice(0, 1);
  const advice = present.includes('warc_record_offset')
    ? 'put index: before it to read the records that it names'
    : analysis.reads === 'pages'
      ? `it is not a dump that holds what this analysis needs (sql reads any Parquet file as the table rows)${adviceOnRows(reading)}`
      : 'check --field and --keep';
  throw reading.unreadable(`has no column ${missing.join(', ')}, only ${present.slice(0, 20).join(', ')}; ${advice}`);
}

interface GroupReading {
  connection: DuckDBConnection;
  path: string;
  columns: string[];
  group: RowGroup;
  take(json: string, offset: number, bytes: number): void;
}

async function readGroup({ connection, path, columns, group, take }: GroupReading, reading: Reading): Promise<void> {
  const row = `to_json({${columns.map((name) => `${sqlText(name)}: ${sqlName(name)}`).join(', ')}})::VARCHAR`;
  const where = `file_row_number >= ${group.firstRow} AND file_row_number < ${group.firstRow + group.rows}`;
  let left = group.rows;
  let problem = 'they end early';
  const tolerate = (error: unknown): undefined => {
    if (isDiskFull(error) || reading.scope.signal.aborted || /Out of Memory/.test(messageOf(error))) throw error;
    problem = firstLine(error, path);
  };
  const result = await connection.stream(`SELECT ${row} FROM ${parquetSource(path)} WHERE ${where}`).catch(tolerate);
  while (result && left > 0 && !reading.isFull) {
    const chunk = await result.fetchChunk().catch(tolerate);
    if (!chunk?.rowCount) break;
    const rows = chunk.getColumnVector(0);
    for (let index = 0; index < chunk.rowCount && !reading.isFull; index++, left--) {
      try {
        take(rows.getItem(index) as string, group.offset, 0);
      } catch (error) {
        if (!(error instanceof BadItem)) throw error;
        reading.damage(group.offset, 0, `row ${group.firstRow + group.rows - left}: ${error.message}`);
      }
    }
    await reading.scope.yieldIfDue();
  }
  if (left > 0 && !reading.isFull)
    reading.damageRowGroup(group.offset, `${left} rows of a row group cannot be read: ${problem}`);
}
