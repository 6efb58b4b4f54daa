import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Random } from '../../tools/samples/random.ts';
import { drawQuery, drawTable } from '../support/random-query.ts';
import { answersOf, useCleanEnv } from '../support/run.ts';
import { query } from '../support/sql.ts';

useCleanEnv();

const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 0);
const SEEDS = Number(process.env.FUZZ_ROUNDS ?? 3);
const QUERIES_PER_JOB = 8;

const asTexts = async (sql, isOrdered) => {
  const rows = (await query(`SELECT COLUMNS(*)::VARCHAR FROM (${sql})`)).map((row) => JSON.stringify(row));
  return isOrdered ? rows : rows.sort();
};

for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
  const format = ['parquet', 'json', 'csv'][seed % 3];
  test(`random queries over ${format} give DuckDB's answers, and the same bytes at any split size: seed ${seed}`, async () => {
    const random = new Random(seed);
    const { folder: input, table, columns } = await drawTable(random, format);
    const queries = random.times(QUERIES_PER_JOB, () => drawQuery(random, columns));
    const wanted = Object.fromEntries(queries.map(({ sql }, index) => [`${index}.parquet`, ['sql', { query: sql }]]));
    const whole = await answersOf(input, wanted);
    const split = await answersOf(input, wanted, { 'split-size': 8000 + random.below(30_000), workers: 2 });
    for (const [index, { sql, isOrdered }] of queries.entries()) {
      const expected = await asTexts(`WITH rows AS MATERIALIZED (${table}) FROM (${sql})`, isOrdered);
      assert.deepEqual(await asTexts(`FROM '${whole.folder}/${index}.parquet'`, isOrdered), expected, sql);
      assert.ok(whole.bytes[`${index}.parquet`].equals(split.bytes[`${index}.parquet`]), sql);
    }
  });
}
