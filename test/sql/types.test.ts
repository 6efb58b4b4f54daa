import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { Random } from '../../tools/samples/random.ts';
import { answersOf, folderOf, runJob, useCleanEnv } from '../support/run.ts';
import { assertAnswers, query } from '../support/sql.ts';

useCleanEnv();

const jsonLines = (...rows) => folderOf({ a: `${rows.join('\n')}\n` });
const AS_JSON = { format: 'ndjson' };

const TYPED = `SELECT id, amount::DECIMAL(38, 2) AS amount, utc::TIMESTAMPTZ AS utc, score::DOUBLE AS score, m, tags,
    '1-2-3' AS ver, '2024-03-01T23:30:00+02:00' AS stamp, 0.1::FLOAT AS small, '\\x00\\xFF'::BLOB AS bytes,
    {'a': [INTERVAL 1 DAY], 'b': 'x''"\\, y'} AS nested, uuid '00000000-0000-4000-8000-000000000001' AS uid
  FROM (VALUES (1, '12345678901234567890123.10', '2024-03-01 23:30:00+00', 'nan', MAP {'a': 1, 'b': 2}, ['x']),
               (2, '0.20', '2024-03-02 00:30:00+00', 'inf', MAP {'c': 3}, [])) t(id, amount, utc, score, m, tags)`;

test('Parquet keeps its types, through rounds and into a result', async () => {
  const input = `${temporaryFolder()}/a.parquet`;
  await query(`COPY (${TYPED}) TO '${input}'`);
  await assertAnswers(input, {
    'SELECT sum(amount), count(score), sum(score) FROM rows': ['12345678901234567890123.30,2,nan'],
    "SELECT max(day(utc)) FROM rows WHERE utc >= '2024-03-02T00:00:00Z'": ['2'],
    'SELECT id, cardinality(m), ver, stamp, small FROM rows WHERE id = 1': ['1,2,1-2-3,2024-03-01T23:30:00+02:00,0.1'],
  });
  const { folder, bytes } = await answersOf(input, {
    'a.parquet': ['sql', { query: 'SELECT DISTINCT * FROM rows' }],
    'b.ndjson': ['explode', { field: 'tags', keep: 'amount,utc,score' }],
    'c.ndjson': ['sql', { query: 'SELECT [score] AS scores FROM rows' }],
  });
  const described = (path) => query(`SELECT typeof(COLUMNS(*)), COLUMNS(*)::VARCHAR FROM '${path}'`);
  assert.deepEqual(await described(`${folder}/a.parquet`), await described(input));
  assert.equal(
    String(bytes['b.ndjson']),
    '{"amount":12345678901234567890123.10,"utc":"2024-03-01 23:30:00+00","score":"nan","name":0,"value":"x"}\n',
  );
  assert.equal(String(bytes['c.ndjson']), '{"scores":["nan"]}\n{"scores":["inf"]}\n');
});

test('files of several kinds, with other columns and types, are one table', async () => {
  const folder = folderOf({ 'b.csv': 'ID,n\n2,2.5\n', 'c.jsonl': '{"id":3,"n":3,"more":true}\n' });
  await query(`COPY (SELECT 1::INTEGER AS id, 1::SMALLINT AS n) TO '${folder}/a.parquet'`);
  const expected = { 'FROM rows': ['1,1.0,', '2,2.5,', '3,3.0,true'] };
  await assertAnswers(folder, expected);
  assert.match((await assertAnswers(folder, expected, { 'split-size': 25 })).notes, /read twice/);
});

test('text stays as written, and ISO 8601 also serves as a time', async () => {
  const rows = [
    {
      when: '2024-03-01T23:30:00+02:00',
      ver: '1-2-3',
      us: '03-04-2024',
      uid: 'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11',
      z: '2024-03-01T10:00:00.123456789Z',
      day: '2024-02-29',
      e: [{ at: '2024-03-01T01:00:00Z' }],
    },
    {
      when: '2024-03-01T22:00:00Z',
      ver: '10-11-12',
      us: '05-06-2024',
      uid: 'b',
      z: '2024-03-01T10:00:00.12345679Z',
      day: '2024-03-01',
      e: [],
    },
  ];
  const input = jsonLines(...rows.map((row) => JSON.stringify(row)));
  const [first, second] = rows.map((row) => JSON.stringify(row));
  await assertAnswers(
    input,
    { 'FROM rows': [first, second], 'FROM rows WHERE hour("when") > 0 ORDER BY "when" DESC': [second, first] },
    AS_JSON,
  );
  await assertAnswers(input, {
    'SELECT hour("when"), "when"[1:13], day + 1 FROM rows': [
      '21,2024-03-01T23,2024-03-01',
      '22,2024-03-01T22,2024-03-02',
    ],
    'SELECT "when" FROM rows ORDER BY 1': ['2024-03-01T23:30:00+02:00', '2024-03-01T22:00:00Z'],
    'SELECT count(DISTINCT z), max("when") FROM rows': ['2,2024-03-01 22:00:00'],
    'SELECT ver FROM rows WHERE "when" > \'2024-03-01T23:45:00+02:00\'': ['10-11-12'],
    "SELECT ver FROM rows WHERE day >= '2024-03' AND \"when\" LIKE '%Z'": ['10-11-12'],
    'WITH t AS (SELECT "when" AS w FROM rows) SELECT min(hour(w)) FROM t': ['21'],
    'SELECT x."at" FROM (SELECT unnest(e) AS x FROM rows)': ['2024-03-01T01:00:00Z'],
    'SELECT hour(x."at") FROM (SELECT unnest(e) AS x FROM rows)': ['1'],
  });
});

test('numbers keep their digits, and odd JSON is still read', async () => {
  const input = jsonLines(
    '{"id":12345678901234567890123,"exact":0.1234567890123456789,"real":NaN,"any":1.10,"h":{"Host":"a"},"two":{"k":1,"K":2},"":1,"dup":1,"dup":2}',
    '{"id":5,"exact":2,"real":0.30000000000000004,"any":"\\ud800","h":{"host":"b"},"two":{"K":3}}',
  );
  const { notes } = await assertAnswers(input, {
    'SELECT id, exact, real, "any", dup FROM rows': [
      '12345678901234567890123,0.1234567890123456789,nan,1.10,2',
      '5,2.0000000000000000000,0.30000000000000004,\ufffd,',
    ],
    'SELECT h.HOST, two.k, two.k_1 FROM rows': ['a,1,2', 'b,,3'],
    'SELECT count(COLUMNS(*)) FROM rows': ['2,2,2,2,2,2,1,1'],
  });
  assert.match(notes, /any is JSON, because it holds numbers and text, first .* at offset 141/);
  assert.match(notes, /two\.K_1 is the key K/);
});

test('a type or field that first shows in the last row is kept, and many keys make a map', async () => {
  const rows = Array.from({ length: 3000 }, (_, id) => JSON.stringify({ n: id, m: { [`k${id}`]: id } }));
  const input = jsonLines(...rows, '{"n":0.5,"late":{"a":[true]}}');
  const expected = {
    'SELECT sum(n), count(late.a) FROM rows': ['4498500.5,1'],
    "SELECT sum(cardinality(m)), sum(m['k7']), any_value(typeof(m)) FROM rows": ['3000,7,"MAP(VARCHAR, BIGINT)"'],
    'SELECT sum(m.k2999) FROM rows': ['2999'],
  };
  await assertAnswers(input, expected);
  await assertAnswers(input, expected, { 'split-size': 20_000 });
});

test('the cells of CSV are numbers where all of them are, and the report names one that is not', async () => {
  const input = folderOf({
    a: 'zip, width, size, land, n, big\n007, .5, 9, NA, 1, 1234567890123456789\n12, 1e2, NA, NO, 2, 5\n13, -3., 100, SE, 3x, 6\n',
  });
  const expected = {
    'SELECT min(zip), max(width), max(size), count(size), min(land), max(n)': ['007,100.0,100,2,NA,3x'],
    'SELECT max(big)': ['1234567890123456789'],
  };
  const { notes } = await assertAnswers(
    input,
    Object.fromEntries(Object.entries(expected).map(([sql, rows]) => [`${sql} FROM rows`, rows])),
  );
  assert.match(notes, /n is text because of "3x" in .* at offset 92/);
  assert.match(notes, /size has null for marks such as NA \(--null/);
  await assertAnswers(input, { 'SELECT count(land), count(size) FROM rows': ['2,2'] }, { null: 'NA' });
});

test("the kernels' short cut through CSV gives the rows, types and notes that reading row by row does", async () => {
  const random = new Random(5);
  const USUAL = [
    ['7', '-12', '0', '123456789012345'],
    ['1.5', '-0.25', '3.', '10'],
    ['a', 'Név', 'x y', '"a,b"'],
  ];
  const ODD = [
    '',
    '""',
    ' ',
    'NA',
    'inf',
    '007',
    '.5',
    '-',
    '1e3',
    '"q ""q"""',
    'a\\b',
    '"x\ny"',
    'a"b',
    '\t',
    'A',
    ' 4',
    'ß',
  ];
  const ODD_LINES = ['', ',,', 'A,b ,C', '\ufeff1,2,c', '1,2', '1,2,c,', '1,2,c,d', '1,2,c\r'];
  for (const odd of [[], ['', 'NA', '.5'], ODD]) {
    const cell = (usual) => random.pick(odd.length > 0 && random.chance(0.1) ? odd : usual);
    const line = () => (random.chance(0.02) ? random.pick(ODD_LINES) : USUAL.map(cell).join(','));
    const text = Buffer.from(`a,b,c\n1,2.5,x\n${random.times(3000, line).join('\n')}\n`);
    const input = folderOf({ 'a.csv': Buffer.concat([text, Buffer.from('1,2,caf\xe9\n3,4,last', 'latin1')]) });
    for (const sql of ['SELECT *, typeof(a), typeof(b) FROM rows', 'SELECT b FROM rows']) {
      const output = ['sql', { query: sql }];
      // A job with --max-docs takes no short cut.
      const [quick, slow] = await Promise.all(
        [{}, { 'max-docs': 1e6 }].map((options) => answersOf(input, { 'a.ndjson': output }, options)),
      );
      assert.equal(String(quick.bytes['a.ndjson']), String(slow.bytes['a.ndjson']));
      assert.deepEqual(quick.job.tally, slow.job.tally);
    }
  }
});

test('explode keeps the types of Parquet in Parquet, where the files that give rows agree', async () => {
  const folder = temporaryFolder();
  const save = (name, sql) => query(`COPY (${sql}) TO '${folder}/${name}.parquet'`);
  const entries = "{'day': DATE '2024-03-01', 'm': MAP {DATE '2020-01-02': 0.0000001::DECIMAL(9, 8)}} AS s";
  await save('a', `SELECT *, ${entries} FROM (${TYPED})`);
  await save('b', `SELECT * REPLACE (1 AS amount), NULL AS s FROM (${TYPED})`);
  const keep = 'id,amount,utc,score,small,bytes,uid,ver,tags,s.day:day';
  const explode = async (options) => {
    const output = `${temporaryFolder()}/out.parquet`;
    await runJob('explode', folder, { field: 's.m', keep, output, ...options });
    return query(`SELECT typeof(COLUMNS(*)) || ' ' || COLUMNS(*)::VARCHAR FROM '${output}' LIMIT 1`);
  };
  const [kept] = await query(`
    SELECT typeof(COLUMNS(*)) || ' ' || COLUMNS(*)::VARCHAR FROM (
      SELECT id::BIGINT, amount, utc, score, small, bytes, uid, ver, '["x"]', s.day, unnest(map_entries(s.m), recursive := true)
      FROM '${folder}/a.parquet' LIMIT 1)`);
  for (const options of [{}, { 'split-size': 500 }, { limit: 1 }]) assert.deepEqual(await explode(options), [kept]);

  writeFileSync(`${folder}/c.jsonl`, '{"amount": "unknown", "s": {"m": {"k": 1}}}');
  for (const options of [{}, { limit: 1 }, { limit: 1, 'split-size': 500 }])
    assert.equal((await explode(options))[0][1], 'VARCHAR 12345678901234567890123.10');
});

test('a NaN that the statistics leave out is still found', async () => {
  const input = `${temporaryFolder()}/a.parquet`;
  await query(`COPY (SELECT unnest([1, 2.5, 3])::DOUBLE AS x) TO '${input}' (COMPRESSION uncompressed)`);
  const bytes = readFileSync(input);
  bytes.writeDoubleLE(Number.NaN, bytes.indexOf(Buffer.from(Float64Array.of(2.5).buffer)));
  writeFileSync(input, bytes);
  await assertAnswers(input, {
    'SELECT count(*) FROM rows WHERE x > 100': ['1'],
    "SELECT count(*) FROM rows WHERE x = 'nan'": ['1'],
    'SELECT max(x) FROM rows': ['nan'],
  });
});
