// The entry point of the process that handles a user's SQL.
import type { DuckDBConnection } from '@duckdb/node-api';
import { confineSql, prepareDatabase, sqlText, withDatabase } from '../../../lib/duckdb/database.ts';
import { messageOf } from '../../../lib/errors.ts';
import { formatBytes } from '../../../lib/util/units.ts';
import { inspect } from '../inspect.ts';
import { briefly } from '../mistakes.ts';
import { runQuery } from '../older/run-query.ts';
import { compile } from '../plan/compile.ts';
import { keptFolders } from './folders.ts';
import { describeParquet, findDamagedGroups, skippedGroups } from './parquet.ts';
import { runFinal, runScan, runStep } from './steps.ts';

const OPERATIONS = {
  inspect,
  compile,
  keptFolders,
  describeParquet,
  skippedGroups,
  findDamagedGroups,
  runScan,
  runStep,
  runFinal,
  runOlder: runQuery,
};
/** Some of DuckDB's allocations pass its own limit by, so the process is watched as well. */
const DATABASE_SHARE = 0.45;
const WATCH_MS = 20;
const MAX_DATABASES = 2;

export type Operations = typeof OPERATIONS;

export interface Settings {
  /** The only place that the query can read or write, but for the job's own inputs in `readable`. */
  folder: string;
  readable?: string[];
  memoryBytes: number;
  /** One, unless it says. */
  threads?: number;
  /** What `now()` gives. */
  now?: string;
}

export interface Request {
  operation: keyof Operations;
  args: unknown;
  settings: Settings;
  /** The database stays open for later calls with the same settings. */
  isKept: boolean;
}

export interface Reply {
  value?: unknown;
  problem?: string;
  /** Set if DuckDB refused the SQL or its data. */
  detail?: string;
  cpuMicroseconds: number;
  heldBytes: number;
}

/** By their settings, the newest last. */
const databases = new Map<string, { connection: DuckDBConnection; close(): void }>();
let reportedMicroseconds = 0;

function reply(outcome: Pick<Reply, 'value' | 'problem' | 'detail'>): void {
  const { user, system } = process.cpuUsage();
  const usage = { cpuMicroseconds: user + system - reportedMicroseconds, heldBytes: process.memoryUsage.rss() };
  reportedMicroseconds = user + system;
  process.send?.({ ...outcome, ...usage } satisfies Reply);
}

/** Every task of a job is told the same time. */
function clockSql(now: string): string {
  const types = {
    TIMESTAMPTZ: ['now', 'get_current_timestamp', 'transaction_timestamp'],
    TIMESTAMP: ['current_localtimestamp'],
    DATE: ['today', '"current_date"'],
  };
  return Object.entries(types)
    .flatMap(([type, names]) => names.map((name) => `CREATE TEMP MACRO ${name}() AS ${sqlText(now)}::${type};`))
    .join('');
}

function open(
  key: string,
  { folder, readable = [], memoryBytes, threads = 1, now }: Settings,
): Promise<DuckDBConnection> {
  const settings = {
    scratch: folder,
    memoryBytes: memoryBytes * DATABASE_SHARE,
    threads,
    signal: new AbortController().signal,
  };
  return new Promise((resolve, reject) => {
    withDatabase(settings, async (connection) => {
      await connection.run(
        `SET enable_external_file_cache = false; ${confineSql([`${folder}/`, ...readable])} ${now ? clockSql(now) : ''}`,
      );
      await new Promise<void>((close) => {
        databases.set(key, { connection, close });
        resolve(connection);
      });
    }).catch(reject);
  });
}

function close(key: string): void {
  databases.get(key)?.close();
  databases.delete(key);
}

async function serve({ operation, args, settings, isKept }: Request): Promise<void> {
  const key = JSON.stringify(settings);
  if (!databases.has(key)) for (const older of [...databases.keys()].slice(0, 1 - MAX_DATABASES)) close(older);
  const lackOfMemory = `the query needs more than ${formatBytes(settings.memoryBytes)} of memory; raise --memory`;
  const watch = setInterval(() => {
    if (process.memoryUsage.rss() <= settings.memoryBytes) return;
    clearInterval(watch);
    reply({ problem: lackOfMemory });
  }, WATCH_MS);
  try {
    const connection = databases.get(key)?.connection ?? (await open(key, settings));
    reply({ value: await OPERATIONS[operation](connection, args as never) });
  } catch (error) {
    close(key);
    const detail = messageOf(error);
    if (detail.startsWith('Out of Memory')) reply({ problem: lackOfMemory });
    else
      reply({
        problem: briefly(detail),
        detail: detail.includes('No space left on device') ? undefined : detail.slice(0, 10_000),
      });
  } finally {
    clearInterval(watch);
    if (!isKept) close(key);
  }
}

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (request: Request) => void serve(request));
prepareDatabase();
