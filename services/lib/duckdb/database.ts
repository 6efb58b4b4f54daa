import { join } from 'node:path';
import type { DuckDBConnection } from '@duckdb/node-api';
import { MillError, messageOf } from '../errors.ts';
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

export function loadDuckDb(): Promise<typeof import('@duckdb/node-api')> {
  return import('@duckdb/node-api');
}

/** Lends a throw-away database that can fetch nothing from the network. */
export async function withDatabase<T>(
  settings: DatabaseSettings,
  use: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const { signal } = settings;
  const { DuckDBInstance } = await loadDuckDb();
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    allow_community_extensions: 'false',
    memory_limit: `${Math.floor(Math.max(LEAST_MEMORY_BYTES, settings.memoryBytes))}B`,
    threads: String(settings.threads),
    temp_directory: join(settings.scratch, 'spill'),
  });
  const connection = await instance.connect();
  const interrupt = (): void => connection.interrupt();
  signal.addEventListener('abort', interrupt);
  try {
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
  const [firstLine = ''] = messageOf(error).split('\n');
  if (firstLine.includes('Out of Memory')) return new MillError('failed', `${firstLine}; raise --memory`);
  if (firstLine.includes('No space left on device')) return Object.assign(new Error(firstLine), { code: 'ENOSPC' });
  return error;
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
