import type { DuckDBConnection } from '@duckdb/node-api';
import type { Round } from '../core/analysis/analysis.ts';
import { type AnyReduce, roundsOf } from '../core/analysis/rounds.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { emittedColumnsOf, type LineColumn } from '../core/shuffle/line-sql.ts';
import { sqlName } from '../lib/duckdb/database.ts';
import { MillError } from '../lib/errors.ts';

/** Equal values of these can differ as text, as 0.0 and -0.0 do, and would not meet. */
const UNFIT_FOR_KEYS = /\b(DOUBLE|FLOAT|INTERVAL)\b|TIME WITH/;

/** The cells of the lines that a round reads. Every task works them out alike, from the SQL of the rounds before it. */
export async function columnsOfRound(connection: DuckDBConnection, reduce: AnyReduce, round: number) {
  const rounds = roundsOf(reduce);
  let columns = emittedColumnsOf(reduce);
  for (let index = 0; index < round; index++) {
    const cells = columns.flatMap(({ name, type }) => (name === undefined ? [] : `NULL::${type} AS ${sqlName(name)}`));
    await connection.run(`CREATE OR REPLACE VIEW emitted AS SELECT ${cells.join(', ')}`);
    columns = await columnsAfter(connection, rounds, index);
  }
  return columns;
}

async function selectedBy(connection: DuckDBConnection, sql: string): Promise<{ name: string; type: string }[]> {
  const described = await connection.runAndReadAll(`DESCRIBE SELECT * FROM (${sql}\n)`);
  return described.getRows().map(([name, type]) => ({ name: String(name), type: String(type) }));
}

/** The next round's key comes first, and a filler last, so that no line is empty. */
export async function columnsAfter(
  connection: DuckDBConnection,
  rounds: Round[],
  round: number,
): Promise<LineColumn[]> {
  const selected = await selectedBy(connection, (rounds[round] as Round).sql);
  const keys = (rounds[round + 1] as Round).partitionBy.map((key) => {
    const column = selected.find(({ name }) => name.toLowerCase() === key.toLowerCase());
    const refuse = (problem: string): MillError =>
      new MillError('failed', `round ${round + 2} is partitioned by ${key}, which ${problem}`);
    if (!column) throw refuse(`round ${round + 1} does not select`);
    if (UNFIT_FOR_KEYS.test(column.type)) throw refuse(`is a ${column.type}; use text, an integer or a decimal`);
    return column;
  });
  return [...keys, ...selected.filter((column) => !keys.includes(column)), { type: 'TINYINT' }];
}

/** The last round's columns are found by their names. */
export async function checkSelected(
  connection: DuckDBConnection,
  sql: string,
  { analysis, plan }: OutputPlan,
): Promise<void> {
  if (!analysis.version) return;
  const names = (await selectedBy(connection, sql)).map(({ name }) => name);
  const missing = plan.columns.find(({ name }) => !names.some((each) => each.toLowerCase() === name.toLowerCase()));
  if (missing) {
    const problem = `it selects ${names.join(', ')}, but no column named ${missing.name}`;
    throw new MillError('failed', `the SQL of ${analysis.name} failed: ${problem}`);
  }
}
