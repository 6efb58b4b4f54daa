import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { firstLineOf, MillError } from '../errors.ts';
import { observed } from '../util/async.ts';
import { MiB } from '../util/units.ts';

/** Below this DuckDB cannot hold the buffers of its own readers and writers. */
const LEAST_MEMORY_BYTES = 128 * MiB;

export interface DatabaseSettings {
  /** Where it spills. */
  scratch: string;
  memoryBytes: number;
  threads: number;
  signal: AbortSignal;
}

let spare: Promise<DuckDBInstance> | undefined;

async function openDatabase(): Promise<DuckDBInstance> {
  const duckdb = (await import('@duckdb/node-api')).default;
  return duckdb.DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_community_extensions: 'false',
    threads: '1',
  });
}

/** Loading and opening take a tenth of a second, which can pass while something else is going on. */
export function prepareDatabase(): void {
  spare ??= observed(openDatabase());
}

/** Lends a throw-away database that can fetch nothing from the network. */
export async function withDatabase<T>(
  settings: DatabaseSettings,
  use: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const { signal } = settings;
  const opening = spare ?? openDatabase();
  spare = undefined;
  const instance = await opening;
  const connection = await instance.connect();
  const interrupt = (): void => connection.interrupt();
  signal.addEventListener('abort', interrupt);
  try {
    await connection.run(`
      SET temp_directory = ${sqlText(join(settings.scratch, 'spill'))};
      SET memory_limit = '${Math.floor(Math.max(LEAST_MEMORY_BYTES, settings.memoryBytes))}B';
      SET threads = ${settings.threads}`);
    signal.throwIfAborted();
    return await use(connection);
  } catch (error) {
    throw explain(error);
  } finally {
    signal.removeEventListener('abort', interrupt);
    connection.closeSync();
    instance.closeSync();
  }
}

function explain(error: unknown): unknown {
  const firstLine = firstLineOf(error);
  if (firstLine.includes('Out of Memory')) return new MillError('failed', `${firstLine}; raise --memory`);
  if (firstLine.includes('No space left on device')) return Object.assign(new Error(firstLine), { code: 'ENOSPC' });
  return error;
}

/** A fault in the SQL or in its data, which no other attempt would escape. */
export function isSqlMistake(error: unknown): boolean {
  return /^(Parser|Binder|Catalog|Conversion|Invalid Input|Out of Range) Error/.test(firstLineOf(error));
}

export function sqlText(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** For a file to read: DuckDB takes such a path as a glob. */
export function sqlPath(path: string): string {
  return sqlText(path.replace(/[*?[]/g, '[$&]'));
}

export function sqlName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
