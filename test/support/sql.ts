import { withDatabase } from '../../services/lib/duckdb/database.ts';
import { temporaryFolder } from '../../tools/harness/process.ts';

export function query(sql) {
  const settings = {
    scratch: temporaryFolder(),
    memoryBytes: 512 << 20,
    threads: 1,
    signal: new AbortController().signal,
  };
  return withDatabase(settings, async (connection) => (await connection.runAndReadAll(sql)).getRowsJson());
}
