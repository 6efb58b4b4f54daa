import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspectQuery } from '../services/analyses/sql/inspect-query.ts';
import { inSandbox } from '../services/analyses/sql/sandbox.ts';
import { withDatabase } from '../services/lib/duckdb/database.ts';
import { temporaryFolder } from '../tools/harness/process.ts';
import { Random } from '../tools/samples/random.ts';
import { gkgRows } from '../tools/samples/tables.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage } from './support/read.ts';
import { answersOf, attemptJob, failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { query } from './support/sql.ts';

useCleanEnv();

const TABLES = {
  pages: { url: 'VARCHAR', host: 'VARCHAR', content: 'VARCHAR' },
  links: { src: 'VARCHAR', host: 'VARCHAR' },
  rows: null,
};
const inspect = (sql) => {
  const settings = { scratch: temporaryFolder(), memoryBytes: 0, threads: 1, signal: new AbortController().signal };
  return withDatabase(settings, (connection) => inspectQuery(connection, { sql, tables: TABLES }));
};

const archive = folderOf({
  'a.warc.gz': gzipEach(
    ['a.org', 'b.org', 'a.org'].map((host, index) =>
      rawPage(`${'words '.repeat(3000)}<a href=//t.org/${index}>=1+1</a>`, { url: `http://${host}/${index}` }),
    ),
  ),
});

test('only the columns that a query can touch are extracted', async () => {
  const ALL = ['url', 'host', 'content'];
  const CASES = {
    'SELECT count(*), 2 * 3 FROM pages': { pages: [] },
    "SELECT URL FROM Pages WHERE host <> 'content' -- content": { pages: ['url', 'host'] },
    'SELECT * FROM (SELECT url.lower() FROM pages);': { pages: ['url'] },
    'WITH rows AS (SELECT url FROM pages) FROM rows': { pages: ['url'] },
    'SELECT l.* FROM pages JOIN links l USING (host)': { pages: ['host'], links: ['src', 'host'] },
    'FROM pages': { pages: ALL },
    'SELECT p FROM pages p': { pages: ALL },
    "SELECT COLUMNS('c.*') FROM pages": { pages: ALL },
    'SELECT #3 FROM pages': { pages: ALL },
    'SELECT c FROM pages t(a, b, c)': { pages: ALL },
    'SELECT 1 FROM pages NATURAL JOIN links': { pages: ALL, links: ['src', 'host'] },
    'SELECT Actor.login FROM rows': { rows: ['actor', 'login'] },
  };
  for (const [sql, columns] of Object.entries(CASES)) assert.deepEqual((await inspect(sql)).columns, columns, sql);
});

test('anything but one sound SELECT over the tables is refused', async () => {
  const CASES = {
    'SELEC url': /syntax error/,
    'SELECT 1 FROM pages; SELECT 2': /one SELECT/,
    "COPY pages TO 'out.csv'": /one SELECT/,
    'SELECT 1': /reads no table/,
    "FROM 'notes.csv'": /no table "notes.csv"; choose from pages/,
    "FROM pages, read_text('notes.txt')": /cannot call read_text/,
    'SELECT ulr FROM pages': /"ulr" not found/,
    'SELECT nosuch(a) FROM rows': /nosuch does not exist/,
  };
  for (const [sql, message] of Object.entries(CASES)) await assert.rejects(inspect(sql), message, sql);
  await assert.rejects(attemptJob('sql', '/no/such/input', { query: 'FROM gkg, pages' }), {
    code: 'usage',
    message: /^spec.options.query: gkg and pages/,
  });
});

test('a query on heads hops over the bodies', async () => {
  const { text, tally } = await runJob('sql', archive, {
    query: 'SELECT domain, count(*) AS n FROM pages GROUP BY ALL',
    format: 'json',
  });
  assert.deepEqual(
    [JSON.parse(text), tally.inflaters, tally.rows],
    [
      [
        { domain: 'a.org', n: 2 },
        { domain: 'b.org', n: 1 },
      ],
      [],
      2n,
    ],
  );
});

test('tables join, and values keep their types and digits in every format', async () => {
  const sql = `SELECT anchor, sum(length)::HUGEINT * 0 + 9007199254740993 AS big, 0.50::DECIMAL(2, 2) AS half, 'nan'::DOUBLE AS odd,
                 list(dest ORDER BY dest) AS "a ""list""", DATE '2008-04-30' AS day, NULL AS nothing
               FROM records JOIN pages USING (url) JOIN links ON src = url WHERE content LIKE 'words%' AND pages.host = 'a.org' GROUP BY 1`;
  const { bytes, folder } = await answersOf(archive, {
    'a.csv': ['sql', { query: sql }],
    'b.ndjson': ['sql', { query: sql }],
    'c.parquet': ['sql', { query: sql }],
    'd.csv': ['sql', { query: 'SELECT url FROM pages', limit: 2 }],
  });
  assert.equal(
    String(bytes['a.csv']),
    `anchor,big,half,odd,"a ""list""",day,nothing\n'=1+1,9007199254740993,0.50,nan,"[""http://t.org/0"",""http://t.org/2""]",2008-04-30,\n`,
  );
  assert.match(
    String(bytes['b.ndjson']),
    /^\{"anchor":"=1\+1","big":9007199254740993,"half":0.50,"odd":"nan",.*"nothing":null\}\n$/,
  );
  assert.deepEqual(await query(`SELECT big, typeof(big), typeof(day) FROM '${folder}/c.parquet'`), [
    ['9007199254740993', 'BIGINT', 'DATE'],
  ]);
  assert.equal(String(bytes['d.csv']), 'url\nhttp://a.org/0\nhttp://b.org/1\n');
});

test('rows come from JSON, CSV and Parquet, and gkg from GDELT', async () => {
  const folder = folderOf({
    'j/a.jsonl': '{"id":"1","actor":{"login":"x"}}\n{"id":"2","extra":1}\n',
    'c/a.csv': 'zip;Price\n007;1.5\n12;2\n',
    'g/a': gkgRows(new Random(1), 20).join('\n'),
  });
  await query(`COPY (SELECT i, 'x' AS other FROM range(5) t(i)) TO '${folder}/p.parquet'`);
  const answer = async (input, sql) =>
    (await runJob('sql', `${folder}/${input}`, { query: sql, format: 'jsonl' })).text.trim();
  const answers = await Promise.all([
    answer('j', 'SELECT id, actor.login FROM rows'),
    answer('c', 'SELECT min(zip) AS zip, sum(price) AS total FROM rows'),
    answer('p.parquet', 'SELECT sum(i) AS n FROM rows'),
    answer('g', 'SELECT count(DISTINCT GKGRECORDID) > 0 AS some, count(*) AS n FROM gkg'),
  ]);
  assert.deepEqual(answers, [
    '{"id":"1","login":"x"}\n{"id":"2","login":null}',
    '{"zip":"007","total":3.5}',
    '{"n":10}',
    '{"some":true,"n":20}',
  ]);
});

test('a query that runs too long, or takes too much memory, fails its job', async () => {
  const [slow, greedy] = await Promise.all([
    failureOf('sql', archive, {
      query: 'SELECT sum(hash(i, url)) FROM pages, range(1_000_000_000_000) t(i)',
      timeout: 1,
    }),
    failureOf('sql', archive, {
      query: 'SELECT list(repeat(url, 10_000)) FROM pages, range(1_000_000)',
      memory: '128MB',
    }),
  ]);
  assert.match(slow, /more than 1 s; simplify it, or raise --timeout/);
  assert.match(greedy, /raise --memory/);
});

test('past the first check, the sandbox still opens no other file and changes no setting', async () => {
  const outside = `${folderOf({ 'notes.txt': 'private' })}/notes.txt`;
  const folder = temporaryFolder();
  const order = (sql) => ({ query: { sql, tables: {} }, files: {}, isParquet: false, path: `${folder}/result` });
  const attempt = (sql) => inSandbox('run', order(sql), { folder, memoryBytes: 0, seconds: 60 });
  await assert.rejects(attempt(`FROM read_text('${outside}')`), /disabled by configuration/);
  const { rows } = await attempt(
    "SELECT 1 WHERE current_setting('lock_configuration') AND NOT current_setting('enable_external_access')",
  );
  assert.equal(rows, 1);
});
