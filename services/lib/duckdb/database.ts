import { join } from 'node:path';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { firstLineOf, MillError } from '../errors.ts';
import { observed } from '../util/async.ts';
import { MiB } from '../util/units.ts';

/** Below this DuckDB cannot hold the buffers of its own readers and writers. */
const MIN_MEMORY_BYTES = 128 * MiB;
const INTERRUPT_INTERVAL_MS = 10;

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

/** Lends a throw-away database that can fetch nothing from the network. An abort fails it with the signal's reason. */
export async function withDatabase<T>(
  settings: DatabaseSettings,
  use: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const { signal } = settings;
  const opening = spare ?? openDatabase();
  spare = undefined;
  const instance = await opening;
  const connection = await instance.connect();
  const release = stopOnAbort(connection, signal);
  try {
    await connection.run(`
      SET temp_directory = ${sqlText(join(settings.scratch, 'spill'))};
      SET memory_limit = '${Math.floor(Math.max(MIN_MEMORY_BYTES, settings.memoryBytes))}B';
      SET threads = ${settings.threads}`);
    const result = await use(connection);
    // A stream that is interrupted just ends.
    signal.throwIfAborted();
    return result;
  } catch (error) {
    signal.throwIfAborted();
    throw explain(error);
  } finally {
    release();
    connection.closeSync();
    instance.closeSync();
  }
}

/**
 * DuckDB forgets an interrupt whenever a statement begins. So after an abort no query may start, and one that is under
 * way is interrupted until it ends: it may be waiting for a thread, or be between two of its statements.
 */
function stopOnAbort(connection: DuckDBConnection, signal: AbortSignal): () => void {
  // The methods that also read their result call these two.
  for (const method of ['run', 'stream'] as const) {
    const start: DuckDBConnection['stream'] = connection[method].bind(connection);
    connection[method] = async (sql, values, types) => {
      signal.throwIfAborted();
      return start(sql, values, types) as never;
    };
  }
  let timer: NodeJS.Timeout | undefined;
  const interrupt = (): void => {
    connection.interrupt();
    timer = setTimeout(interrupt, INTERRUPT_INTERVAL_MS);
  };
  signal.addEventListener('abort', interrupt);
  return () => {
    signal.removeEventListener('abort', interrupt);
    clearTimeout(timer);
  };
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

/** From then on, SQL can open only these files, and what is in these folders, which end in a slash. */
export function confineSql(paths: string[]): string {
  const listOf = (isFolder: boolean): string =>
    paths
      .filter((path) => path.endsWith('/') === isFolder)
      .map(sqlText)
      .join(', ');
  return `SET TimeZone = 'UTC';
    SET allowed_directories = [${listOf(true)}];
    SET allowed_paths = [${listOf(false)}];
    SET enable_external_access = false;
    SET lock_configuration = true;`;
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
