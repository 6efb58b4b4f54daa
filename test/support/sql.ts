import assert from 'node:assert/strict';
import { withDatabase } from '../../services/lib/duckdb/database.ts';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { answersOf } from './run.ts';

export function query(sql) {
  const settings = {
    scratch: temporaryFolder(),
    memoryBytes: 512 << 20,
    threads: 1,
    signal: new AbortController().signal,
  };
  return withDatabase(settings, async (connection) => (await connection.runAndReadAll(sql)).getRowsJson());
}

/** Runs the queries in one job. Each key is one, and its value is the lines of CSV that it must give, less the header. */
export async function assertAnswers(inputs, expected, { format = 'csv', ...options } = {}) {
  const queries = Object.keys(expected);
  const wanted = Object.fromEntries(
    queries.map((sql, index) => [`${index}.${format}`, ['sql', { query: sql, 'raw-csv': true }]]),
  );
  const { bytes, job } = await answersOf(inputs, wanted, options);
  const linesOf = (index) =>
    String(bytes[`${index}.${format}`])
      .split('\n')
      .slice(format === 'csv' ? 1 : 0, -1);
  assert.deepEqual(Object.fromEntries(queries.map((sql, index) => [sql, linesOf(index)])), expected);
  return { ...job, notes: Object.keys(job.tally.notes).join('\n') };
}
