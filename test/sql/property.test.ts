import assert from 'node:assert/strict';
import { test } from 'node:test';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { Random } from '../../tools/samples/random.ts';
import { drawQuery, drawTable } from '../support/random-query.ts';
import { answersOf, useCleanEnv } from '../support/run.ts';
import { query } from '../support/sql.ts';

useCleanEnv();

const FIRST_SEED = Number(process.env.FUZZ_SEED ?? 0);
const SEEDS = Number(process.env.FUZZ_ROUNDS ?? 3);
const QUERIES_PER_JOB = 8;

const wantedFor = (queries) =>
  Object.fromEntries(queries.map(({ sql }, index) => [`${index}.parquet`, ['sql', { query: sql }]]));

const asTexts = async (sql, isOrdered) => {
  const rows = (await query(`SELECT COLUMNS(*)::VARCHAR FROM (${sql})`)).map((row) => JSON.stringify(row));
  return isOrdered ? rows : rows.sort();
};

test('names mean what they mean to DuckDB', async () => {
  const table = `SELECT * FROM (VALUES (3, {'a': 1, 'k': 'x'}, 'b'), (1, {'a': 2, 'k': 'y'}, 'a'), (2, {'a': 3, 'k': 'y'}, 'B')) t(a, s, k)`;
  const input = `${temporaryFolder()}/a.json`;
  await query(`COPY (${table}) TO '${input}'`);
  const queries = [
    'SELECT s.a FROM rows ORDER BY a',
    'SELECT s.a, count(*) FROM rows GROUP BY s.a, a ORDER BY a',
    'SELECT -a AS a, s.a FROM rows GROUP BY rows.a, s.a ORDER BY a',
    'SELECT -a AS a FROM rows ORDER BY a + 0',
    'SELECT sum(-a) AS a FROM rows GROUP BY k HAVING a < -1 ORDER BY a DESC',
    'SELECT a + 1 AS b, b * 2 AS c, count(DISTINCT 1) FROM main.rows WHERE b > 2 GROUP BY ALL ORDER BY c',
    'SELECT list(k), 1e3 * count(*), 9007199254740993 FROM (FROM rows ORDER BY a)',
    'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3) SELECT i, sum(a) FROM n, rows GROUP BY i ORDER BY i',
  ];
  const { folder } = await answersOf(input, wantedFor(queries.map((sql) => ({ sql }))));
  for (const [index, sql] of queries.entries()) {
    const expected = await query(`CREATE VIEW rows AS ${table}; SELECT COLUMNS(*)::VARCHAR FROM (${sql})`);
    assert.deepEqual(await query(`SELECT COLUMNS(*)::VARCHAR FROM '${folder}/${index}.parquet'`), expected, sql);
  }
});

for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
  const format = ['parquet', 'json', 'csv'][seed % 3];
  test(`random queries over ${format} give DuckDB's answers, and the same bytes at any split size: seed ${seed}`, async () => {
    const random = new Random(seed);
    const { folder: input, table, columns } = await drawTable(random, format);
    const queries = random.times(QUERIES_PER_JOB, () => drawQuery(random, columns));
    const wanted = wantedFor(queries);
    const whole = await answersOf(input, wanted);
    const split = await answersOf(input, wanted, { 'split-size': 8000 + random.below(30_000), workers: 2 });
    for (const [index, { sql, isOrdered }] of queries.entries()) {
      const expected = await asTexts(`WITH rows AS MATERIALIZED (${table}) FROM (${sql})`, isOrdered);
      assert.deepEqual(await asTexts(`FROM '${whole.folder}/${index}.parquet'`, isOrdered), expected, sql);
      assert.ok(whole.bytes[`${index}.parquet`].equals(split.bytes[`${index}.parquet`]), sql);
    }
  });
}
