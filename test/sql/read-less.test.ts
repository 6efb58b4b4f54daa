import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { mapAll } from '../../services/lib/util/async.ts';
import { Mesh } from '../../tools/harness/mesh.ts';
import { bucketmill, temporaryFolder } from '../../tools/harness/process.ts';
import { startProxy } from '../../tools/servers/proxy.ts';
import { S3Server } from '../../tools/servers/s3.ts';
import { withServers } from '../support/cloud.ts';
import { answersOf, failureOf, folderOf, useCleanEnv } from '../support/run.ts';
import { assertAnswers, query } from '../support/sql.ts';

useCleanEnv();

const DAYS = Array.from({ length: 365 }, (_, day) => new Date(Date.UTC(2023, 0, 1 + day)).toISOString().slice(0, 10));
const folderFor = (day) => day.replace(/(\d+)-(\d+)-(\d+)/, 'year=$1/month=$2/day=$3');

test('folders are columns, which hide none of the file, and filename is one when asked for', async () => {
  const folder = folderOf({
    'month=03/city=S%C3%A3o/n=9/a.jsonl': '{"n":1,"tags":["x"]}\n',
    'month=10/city=__HIVE_DEFAULT_PARTITION__/n=9/b.csv': 'n,tags\n2,[]\n',
    'month=10/_SUCCESS': '',
    '.ipynb_checkpoints/a.jsonl': '{"n":100}\n',
    '_tmp.jsonl': '{"n":100}\n',
  });
  const { tally, notes } = await assertAnswers(
    folder,
    {
      'SELECT * EXCLUDE (tags) FROM rows': ['1,03,São', '2,10,'],
      'SELECT * EXCLUDE (tags), parse_filename(filename) FROM rows WHERE month < 4': ['1,03,São,a.jsonl'],
      "SELECT month || '!' FROM rows WHERE month = '03'": ['03!'],
    },
    { 'split-size': 22 },
  );
  assert.deepEqual(
    [tally.objectsPassedOver, /starts with _ or \./.test(notes), /^month/m.test(notes)],
    [3n, true, false],
  );
  await assertAnswers([`${folder}/_tmp.jsonl`, `${folder}/.*/*`], { 'SELECT sum(n) FROM rows': ['200'] });
  const { a } = await answersOf(folder, { 'a.jsonl': ['explode', { field: 'tags', keep: 'month,n' }] });
  assert.deepEqual(a, [{ month: '03', n: 1, name: 0, value: 'x' }]);
});

test('a condition on folders leaves out just those that cannot pass', async () => {
  const folder = folderOf(Object.fromEntries(DAYS.map((day) => [`${folderFor(day)}/a.jsonl`, `{"at":"${day}"}\n`])));
  const CASES = [
    ['month = 3 AND day = 1', '1', 1n],
    ["month = '03' AND day IN ('01', '31') AND year > 2000", '2', 2n],
    ["make_date(year, month, day) BETWEEN '2023-02-27' AND '2023-03-02'", '4', 4n],
    ['month = 12 AND (day = 1 OR day("at") = 2)', '2', 31n],
    ['year = 2099 AND hour("at") = 0', '0', 0n],
  ];
  for (const [where, count, objects] of CASES) {
    const { tally, notes } = await assertAnswers(folder, { [`SELECT count(*) FROM rows WHERE ${where}`]: [count] });
    assert.deepEqual([tally.objects, /read twice/.test(notes)], [objects, false], where);
  }
  await assertAnswers(
    folder,
    { 'SELECT min("at"), count(*) FROM rows WHERE day = 2': ['2023-02-02,2'] },
    { 'skip-files': 20, 'max-files': 50 },
  );
  const wide = folderOf(Object.fromEntries(DAYS.map((day) => [`dt=${day}/a.jsonl`, '{}\n'])));
  assert.equal(
    (await assertAnswers(wide, { "SELECT count(*) FROM rows WHERE dt > '2023-01-31' AND dt <> '2023-07-01'": ['333'] }))
      .tally.objects,
    333n,
  );
});

test("no folder is left out by a key that is the files' own column", async () => {
  const own = { 'year=2023/a.jsonl': '{"year":1999}\n', 'year=2024/a.jsonl': '{"year":2023}\n' };
  const { notes } = await assertAnswers(folderOf(own), { 'SELECT count(*) FROM rows WHERE year = 1999': ['1'] });
  assert.match(notes, /folders were all read, since its files have a column year/);
  const later = folderOf({ 'year=2022/a.jsonl': '{"n":1}\n', ...own });
  const sql = 'SELECT count(*) FROM rows WHERE year = 2023';
  assert.match(await failureOf('sql', later, { query: sql }), /has a column year of its own.*--all-folders/);
  assert.equal(
    String((await answersOf(later, { 'a.txt': ['sql', { query: sql, 'all-folders': true }] })).bytes['a.txt']),
    '1\n',
  );
});

test('tables whose folders hold deleted rows are refused by name', async () => {
  for (const [name, path] of [
    ['Delta', 't/_delta_log/0.json'],
    ['Iceberg', 't/metadata/v1.metadata.json'],
  ]) {
    const folder = folderOf({ [path]: '{}', 't/data/a.jsonl': '{"n":1}' });
    assert.match(await failureOf('sql', folder, { query: 'FROM rows' }), new RegExp(`/t is an? ${name} table`));
  }
});

async function writeSorted(path) {
  await query(`COPY (
      SELECT id, id::UBIGINT + 9223372036854775000 AS unsigned, printf('k%05d', id) AS k, (id / 100 - 50)::DECIMAL(30, 2) AS d,
        DATE '1969-01-01' + id::INTEGER AS day, to_timestamp(id) AS utc, epoch_ms(id * 1000)::TIMESTAMP_MS AS plain,
        CASE WHEN id = 7 THEN 'nan'::DOUBLE ELSE id END AS x, md5(id::VARCHAR) AS pad
      FROM range(20480) t(id)) TO '${path}' (ROW_GROUP_SIZE 2048)`);
}

test('row groups are skipped by their statistics, and no row that passes is', async () => {
  const path = `${temporaryFolder()}/a.parquet`;
  await writeSorted(path);
  const CASES = {
    'id BETWEEN 2047 AND 2048': 2,
    '20000 < id OR id IN (1, 2)': 2,
    'unsigned > 9223372036854795000': 1,
    "k LIKE 'k100%' AND id <> 5": 1,
    'd < -49.5': 1,
    "day = '1969-12-31'": 1,
    "utc >= '1970-01-01 05:40:00+00' AND plain < '1970-01-01 05:41:00'": 1,
    'x > 1e6': 10,
    'x < 5': 1,
    'id + 1 = 5': 10,
  };
  for (const [where, groups] of Object.entries(CASES)) {
    const [[count]] = await query(`SELECT count(*) FROM (FROM '${path}' OFFSET 0) WHERE (${where}) IS TRUE`);
    const { tally } = await assertAnswers(path, { [`SELECT count(*) FROM rows WHERE ${where}`]: [count] });
    assert.equal(tally.records, BigInt(groups * 2048), where);
  }
});

test(
  'on S3 and a mesh, one day of 365 lists and reads under 1% of the keys, and few bytes of Parquet',
  withServers,
  async (t) => {
    const s3 = await S3Server.start();
    const proxy = await startProxy(s3.endpoint);
    const env = { ...s3.env, AWS_ENDPOINT_URL: proxy.url };
    const mesh = await Mesh.start({ env: { ...env, BUCKETMILL_WORK_DIR: 's3://mill/store' } });
    t.after(() => Promise.all([mesh.stop(), s3.stop(), proxy.stop()]));
    await mapAll(DAYS, 8, (day) => s3.put(`events/dt=${day}/a.jsonl`, `{"on_":"${day}"}\n`));
    const path = `${temporaryFolder()}/a.parquet`;
    await writeSorted(path);
    await s3.put('sorted/a.parquet', readFileSync(path));
    const answer = async (input, sql) => {
      const server = ['--server', mesh.live('coordinator')[0].address];
      const { stdout, stderr } = await bucketmill(
        ['run', 'sql', input, '--query', sql, '-o', '-', '--format', 'txt', ...server],
        { env },
      );
      return stdout || stderr;
    };

    assert.equal(
      await answer('s3://mill/events/', "SELECT on_, count(*) FROM rows WHERE dt = '2023-07-04' GROUP BY 1"),
      '2023-07-04 1\n',
    );
    const lists = proxy.seen.filter(({ path }) => path.includes('prefix=events'));
    const pages = await Promise.all(lists.map(({ path }) => s3.client.send(listCommandOf(path))));
    const reads = proxy.seen.filter(({ path }) => path.startsWith('/mill/events/'));
    assert.deepEqual([pages.flatMap(({ Contents = [] }) => Contents).length, reads.length], [2, 2]);

    assert.equal(await answer('s3://mill/sorted/', 'SELECT max(length(pad)) FROM rows WHERE id < 100'), '32\n');
    const fetched = proxy.seen
      .filter(({ path }) => path.includes('/sorted/a.parquet'))
      .reduce((sum, { bytes }) => sum + bytes, 0);
    assert.ok(fetched < readFileSync(path).length / 8, `${fetched} bytes`);
  },
);

function listCommandOf(path) {
  const given = Object.fromEntries(new URL(path, 'http://s3').searchParams);
  const { prefix: Prefix, delimiter: Delimiter, 'start-after': StartAfter } = given;
  return new ListObjectsV2Command({
    Bucket: 'mill',
    Prefix,
    Delimiter,
    StartAfter,
    MaxKeys: Number(given['max-keys'] ?? 1000),
  });
}
