// The entry point of the process that handles a user's SQL.
import type { DuckDBConnection } from '@duckdb/node-api';
import { prepareDatabase, sqlText, withDatabase } from '../../../lib/duckdb/database.ts';
import { messageOf } from '../../../lib/errors.ts';
import { formatBytes } from '../../../lib/util/units.ts';
import { inspect } from '../inspect.ts';
import { briefly } from '../mistakes.ts';
import { runQuery } from '../older/run-query.ts';
import { compile } from '../plan/compile.ts';
import { keptFolders } from './folders.ts';
import { findDamagedGroups, skippedGroups, surveyParquet } from './parquet.ts';
import { runFinal, runScan, runStep } from './steps.ts';

const OPERATIONS = {
  inspect,
  compile,
  keptFolders,
  surveyParquet,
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

export type Operations = typeof OPERATIONS;

export interface Settings {
  /** The only place that the query can read or write, but for the files in `readable`. */
  folder: string;
  readable?: string[];
  memoryBytes: number;
  /** One, unless it says. */
  threads?: number;
  /** What `now()` gives. */
  now?: string;
}

/** With no call, it closes the database. */
export interface Request {
  id: number;
  call?: { operation: keyof Operations; args: unknown; settings: Settings };
}

export interface Reply {
  value?: unknown;
  problem?: string;
  /** Set if DuckDB refused the SQL or its data. */
  detail?: string;
  cpuMicroseconds: number;
  heldBytes: number;
}

const databases = new Map<number, { connection: DuckDBConnection; close(): void }>();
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
  id: number,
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
      await connection.run(`
        SET TimeZone = 'UTC';
        SET enable_external_file_cache = false;
        SET allowed_directories = [${sqlText(`${folder}/`)}];
        SET allowed_paths = [${readable.map(sqlText).join(', ')}];
        SET enable_external_access = false;
        SET lock_configuration = true;
        ${now ? clockSql(now) : ''}`);
      await new Promise<void>((close) => {
        databases.set(id, { connection, close });
        resolve(connection);
      });
    }).catch(reject);
  });
}

function close(id: number): void {
  databases.get(id)?.close();
  databases.delete(id);
}

async function serve({ id, call }: Request): Promise<void> {
  if (!call) return close(id);
  const { operation, args, settings } = call;
  const lackOfMemory = `the query needs more than ${formatBytes(settings.memoryBytes)} of memory; raise --memory`;
  const watch = setInterval(() => {
    if (process.memoryUsage.rss() <= settings.memoryBytes) return;
    clearInterval(watch);
    reply({ problem: lackOfMemory });
  }, WATCH_MS);
  try {
    const connection = databases.get(id)?.connection ?? (await open(id, settings));
    reply({ value: await OPERATIONS[operation](connection, args as never) });
  } catch (error) {
    close(id);
    const detail = messageOf(error);
    if (detail.startsWith('Out of Memory')) reply({ problem: lackOfMemory });
    else
      reply({
        problem: briefly(detail),
        detail: detail.includes('No space left on device') ? undefined : detail.slice(0, 10_000),
      });
  } finally {
    clearInterval(watch);
  }
}

process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('message', (request: Request) => void serve(request));
prepareDatabase();
