import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { Stage } from '../services/lib/messages.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { Random } from '../tools/samples/random.ts';
import { withServers } from './support/cloud.ts';
import { MANUAL_FILES } from './support/manual.ts';
import { pluginsOf } from './support/plugin.ts';
import { rawPage } from './support/read.ts';
import { failureOf, folderOf, phasesOf, runJob, useCleanEnv } from './support/run.ts';

useCleanEnv();

const random = new Random(1);
const linesIn = (lines) => folderOf({ 'a.txt': `${lines.join('\n')}\n` });
const shuffled = (items) =>
  items
    .map((item) => [random.next(), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** Runs a plan in one task a stage, and in many, which must give the same bytes. */
async function runBothWays(plan, input, { splitSize = 2000, ...options } = {}) {
  const plugins = pluginsOf({ mine: `summary: 's', plan: () => (${plan})` });
  const run = (size) => runJob('mine', input, { plugins, format: 'json', 'split-size': size, ...options });
  const [whole, spread] = [await run('1GB'), await run(splitSize)];
  assert.equal(spread.text, whole.text);
  return { rows: JSON.parse(spread.text), phases: phasesOf(spread), notes: Object.keys(spread.tally.notes) };
}

test("the manual's plugin of two rounds gives the same bytes on one aggregator and on six", withServers, async (t) => {
  assert.ok(MANUAL_FILES['revenue.ts'].trimEnd().split('\n').length <= 20);
  const orders = random.times(6000, (id) => ({ id, shop: `shop ${random.below(40)}`, cents: random.below(10_000) }));
  const logged = shuffled(orders.flatMap((order) => Array(1 + random.below(3)).fill(JSON.stringify(order))));
  const totals = new Map();
  for (const { shop, cents } of orders) totals.set(shop, (totals.get(shop) ?? 0) + cents);
  const expected = [...totals].sort(([a, x], [b, y]) => y - x || byBytes(a, b)).map((row) => `${row}\n`);

  const folder = folderOf({ 'revenue.ts': MANUAL_FILES['revenue.ts'], 'orders.jsonl': logged.join('\n') });
  const mesh = await Mesh.start({ env: { BUCKETMILL_PLUGINS: `${folder}/revenue.ts` } });
  t.after(() => mesh.stop());
  const run = async (splitSize) => {
    const output = `${folder}/${splitSize}.csv`;
    const spec = { analysis: 'revenue', inputs: [`${folder}/orders.jsonl`], output };
    const job = await mesh.ended(await mesh.submit({ ...spec, options: { 'split-size': splitSize } }));
    assert.equal(readFileSync(output, 'utf8'), ['shop,cents\n', ...expected].join(''));
    assert.deepEqual(job.tally.notes, {});
    return job;
  };
  assert.deepEqual(phasesOf(await run('1GB')), { 'round 1': 1, 'round 2': 1, join: 1 });
  await Promise.all(random.times(5, () => mesh.add('aggregator')));
  const job = await run('2000');
  const phases = phasesOf(job);
  assert.ok(phases['merge 1'] > 1 && phases['round 1'] >= 6 && phases['round 2'] >= 6, JSON.stringify(phases));
  const page = await (await fetch(`${mesh.live('coordinator')[0].page}jobs/${job.id}`)).text();
  assert.deepEqual(page.match(/(?<=class="phase soft"><td class="tight">)[^<]+/g), Object.keys(phases));
  assert.ok(job.workers.filter(({ stage, tasksDone }) => stage === Stage.AGGREGATE && tasksDone > 0).length > 2);
});

test('values are summed, and their least and greatest kept, in parsers, merges and the round', async () => {
  const big = 2n ** 62n;
  const emits = random.times(9000, (index) => [
    `k${random.below(300)}`,
    String(index % 50 === 0 ? big : random.below(2000) - 1000),
    (random.next() - 0.5) * 10 ** random.below(9),
    random.pick(['', 'é', 'a\tb', '\x0e0', '😀', 'z']) + random.below(5),
  ]);
  const { rows, phases } = await runBothWays(
    `{
      columns: [column.text('key'), column.integer('n'), column.text('sum'), column.text('most'), column.real('low'), column.text('last')],
      map(line, emit) {
        const [key, amount, real, text] = JSON.parse(line);
        emit([key, BigInt(amount), BigInt(amount), real, text]);
      },
      reduce: {
        keys: ['key'],
        values: [combine.sum(column.integer('a')), combine.max(column.integer('b')), combine.min(column.real('c')), combine.max(column.text('d'))],
        sql: 'SELECT key, sum(n) AS n, sum(a) AS sum, max(b) AS most, min(c) AS low, max(d) AS last FROM emitted GROUP BY key',
        orderBy: ['key'],
      },
    }`,
    linesIn(emits.map((cells) => JSON.stringify(cells))),
  );
  const expected = [...new Set(emits.map(([key]) => key))].sort().map((key) => {
    const own = emits.filter((cells) => cells[0] === key);
    const amounts = own.map((cells) => BigInt(cells[1]));
    return {
      key,
      n: own.length,
      sum: String(amounts.reduce((a, b) => a + b)),
      most: String(amounts.toSorted((a, b) => Number(b - a))[0]),
      low: Math.min(...own.map((cells) => cells[2])),
      last: own
        .map((cells) => cells[3])
        .sort(byBytes)
        .at(-1),
    };
  });
  assert.deepEqual(rows, expected);
  assert.ok(phases['merge 1'] > 0 && expected.some(({ sum }) => BigInt(sum) >= 2n ** 63n));
});

const ODD_TEXTS = ['', 'NULL', "it's", 'a, b', ' [x] ', '{"a":1}', '\\', '\ufeffa', '\t\r\n', '\0', '\x0e0', '😀'];

test('a later round gets every type, and any text, as the round before selected it', async () => {
  const CELLS = `{
    'text': t, 'list': [t, NULL], 'struct': {'a': t, 'b': [[t]]}, 'map': MAP {t: t}, 'blob': encode(t) || '\\xff'::BLOB,
    'null': NULL::VARCHAR, 'double': i::INT / 3, 'tiny': 5e-324, 'nan': 'nan'::DOUBLE, 'float': (i::INT / 7)::FLOAT,
    'huge': (2 ** 100)::HUGEINT + i::INT, 'decimal': (i::INT * 1.25)::DECIMAL(20, 4), 'boolean': i::INT % 2 = 0,
    'date': DATE '2020-01-01' + i::INT, 'time': TIMESTAMP '2020-01-01 01:02:03.456789', 'json': to_json(t),
    'interval': to_days(i::INT), 'uuid': md5(t)::UUID
  }`;
  const rounds = [
    { partitionBy: ['i'], sql: `SELECT t AS original, i, unnest(${CELLS}) FROM emitted` },
    {
      partitionBy: ['text', 'null', 'list'],
      sql: `SELECT text, count(*) AS count FROM (SELECT *, original AS t FROM emitted)
            WHERE struct_pack(*COLUMNS(* EXCLUDE (original, i, t))) IS NOT DISTINCT FROM ${CELLS}
            GROUP BY text, "null", list`,
    },
  ];
  const { rows, phases } = await runBothWays(
    `{
      columns: [column.text('text'), column.integer('count')],
      map: (line, emit) => emit(JSON.parse(line)),
      reduce: { keys: ['t', 'i'], rounds: ${JSON.stringify(rounds)}, orderBy: ['text'] },
    }`,
    linesIn(ODD_TEXTS.flatMap((text) => random.times(100, (index) => JSON.stringify([text, String(index)])))),
  );
  assert.deepEqual(
    rows,
    ODD_TEXTS.toSorted(byBytes).map((text) => ({ text, count: 100 })),
  );
  assert.ok(phases['round 2'] > 1);
});

test('SQL that needs the rows of other keys runs in one task, and the job says why', async () => {
  const { rows, phases, notes } = await runBothWays(
    `{
      columns: [column.text('parity'), column.integer('count')],
      map: (line, emit) => emit([line, line % 2 ? 'odd' : 'even']),
      reduce: {
        keys: ['id', 'parity'],
        sql: 'SELECT parity, count(*) AS count FROM (SELECT DISTINCT id, parity FROM emitted) GROUP BY parity',
        orderBy: ['parity'],
      },
    }`,
    linesIn(random.times(9000, (index) => index % 3001)),
  );
  assert.deepEqual(rows, [
    { parity: 'even', count: 1501 },
    { parity: 'odd', count: 1500 },
  ]);
  assert.equal(phases['round 1'], 1);
  assert.deepEqual(notes, ['the SQL of mine ran in one task, because it aggregates without grouping by id']);
});

test('a count is spread by all its keys, and ordered by count and then by bytes', async () => {
  const texts = [
    ...ODD_TEXTS,
    '=1',
    '"q',
    'a,b',
    'a',
    'a b',
    ...random.times(3000, (index) => `https://a.org/${index}`),
  ];
  const counts = texts.map((text) => [text, 1 + random.below(3)]);
  const { rows, phases } = await runBothWays(
    `{ ...countBy('kind', 'text'), map: (line, emit) => emit(['same', JSON.parse(line)]) }`,
    linesIn(shuffled(counts.flatMap(([text, count]) => Array(count).fill(JSON.stringify(text))))),
    { splitSize: 500 },
  );
  counts.sort(([a, x], [b, y]) => y - x || byBytes(a, b));
  assert.deepEqual(
    rows,
    counts.map(([text, count]) => ({ kind: 'same', text, count })),
  );
  assert.ok(phases['merge 1'] > 1 && phases['round 1'] > 1 && phases.sort > 1, JSON.stringify(phases));
});

test('a link on every page is shrunk by many tasks, and keeps its count and its first sources', async () => {
  const urls = random.times(3000, (index) => `http://site${index}.org/${'path/'.repeat(1500)}`);
  const pages = urls.map((url, index) =>
    rawPage(`<a href="//hot.org/">${index % 50 ? '' : '<a href="//b.org/">'}`, { url }),
  );
  const input = folderOf({ 'a.warc': Buffer.concat(shuffled(pages)) });
  const job = await runJob('backlinks', input, { 'max-sources': 3, 'split-size': '1MB', format: 'json' });
  assert.deepEqual(JSON.parse(job.text), [
    { url: 'hot.org/', count: 3000, sources: urls.toSorted().slice(0, 3) },
    {
      url: 'b.org/',
      count: 60,
      sources: urls
        .filter((_, index) => index % 50 === 0)
        .sort()
        .slice(0, 3),
    },
  ]);
  assert.ok(phasesOf(job)['shrink 1'] > 1, JSON.stringify(phasesOf(job)));
});

test('a round that cannot work fails the job, with its number and the cause', async () => {
  const failure = (first, partitionBy) => {
    const rounds = [
      { partitionBy: ['key'], sql: first },
      { partitionBy, sql: 'SELECT key FROM emitted' },
    ];
    const plan = `{ columns: [column.text('key')], map: (line, emit) => emit([line]),
      reduce: { keys: ['key'], rounds: ${JSON.stringify(rounds)}, orderBy: [] } }`;
    return failureOf('mine', linesIn(['a']), { plugins: pluginsOf({ mine: `summary: 's', plan: () => (${plan})` }) });
  };
  assert.match(await failure('SELECT key FROM emitted', ['other']), /round 2 is partitioned by other, which round 1/);
  assert.match(await failure('SELECT 0.5::DOUBLE AS key FROM emitted', ['key']), /by key, which is a DOUBLE/);
  assert.match(await failure('SELECT n FROM emitted', ['n']), /the SQL of mine failed in round 2: .*"key"/);
  assert.match(
    await failure('SELECT repeat(key, 3000000) AS key FROM emitted', ['key']),
    /between two rounds may take/,
  );
});
