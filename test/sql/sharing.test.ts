import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { inspect } from '../../services/analyses/sql/inspect.ts';
import { compile } from '../../services/analyses/sql/plan/compile.ts';
import { termsOf, totalOf } from '../../services/analyses/sql/plan/exact-sum.ts';
import { withDatabase } from '../../services/lib/duckdb/database.ts';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { Random } from '../../tools/samples/random.ts';
import { answersOf, folderOf, phasesOf, runJob, useCleanEnv } from '../support/run.ts';
import { assertAnswers, query } from '../support/sql.ts';

useCleanEnv();

/** The steps of each pipeline, and on how many cores any final task runs. */
async function placesOf(sql) {
  const fields = Object.entries({ k: 'VARCHAR', n: 'BIGINT', x: 'DOUBLE', tags: 'VARCHAR[]' }).map(([name, type]) => ({
    name,
    keys: [name],
    type: { kind: 'scalar', sql: type },
  }));
  const tables = { rows: { fields, folders: [], hidden: [], served: [] } };
  const settings = { scratch: temporaryFolder(), memoryBytes: 0, threads: 1, signal: new AbortController().signal };
  const { pipelines, final } = await withDatabase(settings, async (connection) =>
    compile(connection, { select: await inspect(connection, { query: sql }), tables, unseen: [] }),
  );
  return `${pipelines.map(({ steps }) => steps.length).join('+')}${final ? `, ${final.serialBecause?.split(' depends')[0] ?? 'all cores'}` : ''}`;
}

test('as much of a query as can be is shared', async () => {
  const CASES = {
    'SELECT k FROM rows WHERE n > 1 ORDER BY x DESC LIMIT 5': '1',
    'SELECT k FROM rows ORDER BY x LIMIT 5 OFFSET 5': '1, all cores',
    'SELECT DISTINCT k FROM rows': '2',
    'SELECT lower(k) AS k, sum(x), first(n) FROM rows GROUP BY ALL HAVING count(*) > 1 ORDER BY max(n) LIMIT 3': '2',
    'SELECT k, median(x) FROM rows GROUP BY k': '2',
    'SELECT k, count(DISTINCT n) FROM rows GROUP BY k': '3',
    'SELECT count(DISTINCT k), avg(x) FROM rows': '2, all cores',
    'WITH t AS (SELECT unnest(tags) AS tag FROM rows) SELECT c, count(*) FROM (SELECT count(*) AS c FROM t GROUP BY tag) GROUP BY c':
      '3',
    'SELECT k, n FROM rows GROUP BY k, n QUALIFY row_number() OVER (PARTITION BY k ORDER BY count(*)) = 1':
      '2, all cores',
    'SELECT a.k, sum(b.x) FROM rows a JOIN rows b USING (n) GROUP BY 1': '1+1, all cores',
    'SELECT list(a.k) FROM rows a JOIN rows b USING (n)': '1+1, list',
    'DESCRIBE rows': ', a result with no ORDER BY of its own',
    'SUMMARIZE SELECT k, count(*) FROM rows GROUP BY k': '2, SUMMARIZE',
    'SELECT k COLLATE NOCASE, count(*) FROM rows GROUP BY 1': '1, the query has a form that cannot be split',
  };
  for (const [sql, places] of Object.entries(CASES)) assert.equal(await placesOf(sql), places, sql);
});

test('EXPLAIN says what runs where, from the first file alone', async () => {
  const input = folderOf({ 'day=1/a.csv': 'k,n,unused\na,1,2\n', 'day=2/a.csv': 'k,n,unused\nb,2,3\n' });
  const sql = 'EXPLAIN SELECT a.k, count(*) FROM rows a JOIN rows b USING (k) WHERE a.n > 1 GROUP BY 1';
  const { joined, grouped, job } = await answersOf(input, {
    'joined.jsonl': ['sql', { query: sql }],
    'grouped.jsonl': ['sql', { query: 'explain SELECT k, sum(later) FROM rows WHERE day = 2 GROUP BY k' }],
  });
  assert.deepEqual(
    joined.map(({ runs_on: place }) => place),
    ['parsers', 'parsers', 'parsers', 'one aggregator', 'publishers'],
  );
  assert.deepEqual(
    [joined[0].sql, /^SELECT "k" FROM .*a\.n > 1/.test(joined[1].sql), job.tally.objects],
    ['k, n', true, 1n],
  );
  assert.deepEqual(
    grouped.map(({ runs_on: place }) => place),
    ['listers', 'parsers', 'parsers', 'aggregators, round 1', 'publishers'],
  );
});

test('a sum of floats is the exact sum, rounded once', async () => {
  const bits = new DataView(new ArrayBuffer(8));
  const scaled = (value) => {
    bits.setFloat64(0, Math.abs(value));
    const [exponent, fraction] = [bits.getBigUint64(0) >> 52n, bits.getBigUint64(0) % 2n ** 52n];
    return (exponent === 0n ? fraction : (fraction + 2n ** 52n) << (exponent - 1n)) * BigInt(Math.sign(value));
  };
  const random = new Random(1);
  const draw = (least, range) => (random.next() + random.next() * 2 ** -32 - 0.5) * 2 ** (least + random.below(range));
  const groups = [
    ...random.times(300, () => random.times(1 + random.below(9), () => draw(-30, 90))),
    ...random.times(30, () => random.times(5, () => draw(100, 800))),
    ...random.times(30, () => random.times(5, () => draw(-900, 700))),
    [0.1, 0.2],
    [1e300, 1, -1e300],
    [1, -0.9999999999999999],
    [5e-324],
  ];
  const values = [...groups, [1, Infinity], [Infinity, -Infinity], [null]].flatMap((group, id) =>
    group.map((value) => `(${id}, ${value === null ? null : `'${value}'`}::DOUBLE)`),
  );
  const sums = termsOf('x').map((term, index) => `sum(${term}) AS s${index}`);
  const total = totalOf(sums.map((_, index) => `s${index}`));
  const found = await query(
    `SELECT ${total} FROM (SELECT id, ${sums} FROM (VALUES ${values}) t(id, x) GROUP BY id) ORDER BY id`,
  );
  const exact = groups.map((group) =>
    Number(`${group.reduce((sum, value) => sum + scaled(value), 0n) * 5n ** 1074n}e-1074`),
  );
  assert.deepEqual(found.flat(), [...exact, 'Infinity', 'NaN', null]);
});

test('no setting changes a byte, whatever the floats, the ties and the order of rows', async () => {
  const random = new Random(2);
  const rows = random.times(
    6000,
    (id) => `${id},k${random.below(2000)},${random.below(5)},${(random.next() - 0.5) * 10 ** random.below(12)}`,
  );
  const input = folderOf({ a: `id,k,g,x\n${rows.join('\n')}\n` });
  const wanted = {
    'a.csv': ['sql', { query: 'SELECT k, sum(x), avg(x), stddev(x), first(id) FROM rows GROUP BY k' }],
    'b.json.gz': ['sql', { query: 'SELECT id FROM rows ORDER BY g DESC' }],
    'c.parquet': ['sql', { query: 'SELECT g, sum(x) FROM rows GROUP BY ROLLUP (g)' }],
    'd.csv': ['sql', { query: 'SELECT id, row_number() OVER (PARTITION BY g) FROM rows' }],
    'e.csv': ['sql', { query: 'SELECT sum(a.x * b.x) FROM rows a JOIN rows b USING (k)' }],
  };
  const whole = await answersOf(input, wanted);
  const split = await answersOf(input, wanted, { 'split-size': 25_000, workers: 2, memory: '600MB' });
  assert.deepEqual(split.bytes, whole.bytes);
  assert.ok(phasesOf(split.job)['round 1'] > 4 && phasesOf(split.job).sort > 0);
});

test('hundreds of tasks go through merges, and a result may be a folder of parts', async () => {
  const input = folderOf({
    a: `${new Random(3).times(2600, (id) => JSON.stringify({ k: id % 700, id })).join('\n')}\n`,
  });
  const output = `${temporaryFolder()}/`;
  const sql = 'SELECT k, count(*) AS n, sum(id) AS total FROM rows GROUP BY k';
  const job = await runJob('sql', input, {
    query: sql,
    output,
    format: 'parquet',
    'part-size': 4000,
    'split-size': 95,
    workers: 2,
  });
  assert.ok(
    phasesOf(job).types > 1 && phasesOf(job)['merge 1'] > 1 && readdirSync(output).length > 2,
    JSON.stringify(phasesOf(job)),
  );
  assert.deepEqual(
    await query(`SELECT count(*), sum(n), sum(total), any_value(typeof(total)) FROM '${output}*.parquet'`),
    [['700', '2600', '3378700', 'BIGINT']],
  );
  assert.equal(JSON.parse(readFileSync(`${output}_manifest.json`)).rows, 700);
});

test('a key of several megabytes goes through a round', async () => {
  const input = folderOf({ a: `${[0, 1, 0].map((digit) => String(digit).repeat(3_000_000)).join('\n')}\n` });
  await assertAnswers(
    input,
    { 'SELECT line[1], length(line), count(*) FROM lines GROUP BY line': ['0,3000000,2', '1,3000000,1'] },
    { 'split-size': 2_000_000 },
  );
});
