import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { inspect as inspectQuery } from '../../services/analyses/sql/inspect.ts';
import { inSandbox } from '../../services/analyses/sql/sandbox/sandbox.ts';
import { withDatabase } from '../../services/lib/duckdb/database.ts';
import { temporaryFolder } from '../../tools/harness/process.ts';
import { balancerLine, eventRow, mentionRow } from '../../tools/samples/logs.ts';
import { Random } from '../../tools/samples/random.ts';
import { gkgRow, gkgRows } from '../../tools/samples/tables.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { rawPage } from '../support/read.ts';
import { answersOf, attemptJob, failureOf, folderOf, runJob, useCleanEnv } from '../support/run.ts';
import { assertAnswers, query } from '../support/sql.ts';
import { zip } from '../support/zip.ts';

useCleanEnv();

const inspect = (sql) => {
  const settings = { scratch: temporaryFolder(), memoryBytes: 0, threads: 1, signal: new AbortController().signal };
  return withDatabase(settings, (connection) => inspectQuery(connection, { query: sql }));
};

const archive = folderOf({
  'a.warc.gz': gzipEach(
    ['a.org', 'b.org', 'a.org'].map((host, index) =>
      rawPage(`${'words '.repeat(3000)}<a href=//t.org/${index}>=1+1</a>`, { url: `http://${host}/${index}` }),
    ),
  ),
});

test('only the paths that a query can touch are extracted', async () => {
  const CASES = {
    'SELECT count(*), 2 * 3 FROM pages': { pages: '' },
    "SELECT URL FROM Pages WHERE host <> 'content' -- content": { pages: 'url host' },
    'SELECT * FROM (SELECT url.lower() FROM pages);': { pages: 'url' },
    'WITH rows AS (SELECT url FROM pages) FROM rows': { pages: 'url' },
    'WITH t AS (SELECT * FROM pages) SELECT url FROM t': { pages: 'url' },
    'SELECT count(*) FROM (SELECT DISTINCT * FROM pages)': { pages: 'all' },
    'SELECT l.* FROM pages JOIN links l USING (crawl_date)': { pages: 'l crawl_date', links: 'all' },
    'FROM pages': { pages: 'all' },
    'SELECT p FROM pages p': { pages: 'all' },
    "SELECT COLUMNS('c.*') FROM pages": { pages: 'all' },
    'SELECT #3 FROM pages': { pages: 'all' },
    'SELECT c FROM pages t(a, b, c)': { pages: 'all' },
    'SELECT 1 FROM pages NATURAL JOIN links': { pages: 'all', links: 'all' },
    'SELECT Actor.login, r.repo.id FROM rows r': { rows: 'actor.login r.repo.id repo.id' },
  };
  for (const [sql, expected] of Object.entries(CASES)) {
    const tables = Object.entries((await inspect(sql)).tables);
    const found = tables.map(([name, paths]) => [name, paths?.map((path) => path.join('.')).join(' ') ?? 'all']);
    assert.deepEqual(Object.fromEntries(found), expected, sql);
  }
});

test('anything but one sound SELECT over the tables is refused', async () => {
  const CASES = {
    'SELEC url': /syntax error/,
    'SELECT 1 FROM pages; SELECT 2': /one SELECT/,
    "COPY pages TO 'out.csv'": /one SELECT/,
    'SELECT 1': /reads no table/,
    "FROM 'notes.csv'": /no table "notes.csv"; name files on the command line/,
    "FROM pages, read_text('notes.txt')": /cannot call read_text/,
    'SELECT ulr FROM pages': /"ulr" is not found; pages has crawl_date, /,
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
  const plan = (sql) => ({ tables: {}, pipelines: [], columns: [{ name: 'a', type: 'VARCHAR' }], final: { sql } });
  const attempt = (sql) =>
    inSandbox(
      'runFinal',
      { plan: plan(sql), inputs: [], path: `${folder}/result` },
      { folder, memoryBytes: 0, seconds: 60 },
    );
  await assert.rejects(attempt(`FROM read_text('${outside}')`), /disabled by configuration/);
  await attempt("SELECT current_setting('lock_configuration') AND NOT current_setting('enable_external_access')");
  assert.equal(readFileSync(`${folder}/result`, 'utf8'), '0\ttrue\n');
});

test('errors say what there is, and what fits', async () => {
  const folder = folderOf({
    'a.csv': 'id,name,price\n1,a,10\n2,b,free\n',
    'a.jsonl': '{"id":1,"actor":{"login":"x"}}\n',
    'a.txt': "{'id': 1}\n{'id': 2}\n",
    events: eventRow({ id: 1, country: 'NO' }),
  });
  const CASES = [
    ['a.csv', 'SELECT prize FROM rows', /^the column "prize" is not found; rows has id, name, price$/],
    [
      'a.csv',
      'SELECT sum(price) FROM rows',
      /'sum\(VARCHAR\)'[^\t]*price is text because of "free" in .*a\.csv at offset 21$/,
    ],
    ['a.csv', 'SELECT name::INTEGER FROM rows', /Could not convert string 'a'/],
    ['a.csv', 'FROM pages', /may be CSV, which sql reads as the table rows/],
    ['a.jsonl', 'SELECT actor.logn FROM rows', /"logn" is not found; rows has id, actor\.login$/],
    ['a.txt', 'FROM rows', /^every row is damaged.*a\.txt at offset 0: not valid JSON/],
    ['events', 'FROM rows', /which sql reads as the table events/],
    ['events', 'FROM mentions', /which sql reads as the table events/],
  ];
  for (const [name, sql, message] of CASES)
    assert.match(await failureOf('sql', `${folder}/${name}`, { query: sql }), message);
});

test('DESCRIBE, SUMMARIZE, and tables with no rows', async () => {
  await assertAnswers(folderOf({ 'a.csv': 'id,name,at_\n1,a,2024-03-01\n3,b,2024-03-02\n' }), {
    'SELECT column_name, column_type FROM (DESCRIBE rows)': ['id,BIGINT', 'name,VARCHAR', 'at_,DATE'],
    'SELECT column_name, max, avg FROM (SUMMARIZE rows) LIMIT 2': ['id,3,2.0', 'name,b,'],
  });
  const { tally } = await assertAnswers([archive, folderOf({ unread: 'x' })], {
    'SELECT count(*) FROM (DESCRIBE links)': ['9'],
  });
  assert.equal(tally.objects, 1n);
  const parquet = temporaryFolder();
  await query(`COPY (SELECT 1 AS n, 'a' AS name LIMIT 0) TO '${parquet}/a.parquet'`);
  for (const input of [parquet, folderOf({ a: 'n,name\n' }), folderOf({ a: '\n' })]) {
    await assertAnswers(input, {
      'SELECT count(*), sum(n), max(lower(name)) FROM rows': ['0,,'],
      'SELECT name, count(*) FROM rows GROUP BY 1': [],
    });
  }
  for (const input of [folderOf({ a: 'n,name,ts\n' }), folderOf({ a: '\n' })]) {
    await assertAnswers(input, {
      "SELECT count(*), avg(n + 1), max(upper(name)), min(hour(ts)), max(date_trunc('day', ts)) FROM rows": ['0,,,,'],
    });
  }
});

test("GDELT's events of every year, its mentions, and the GKG of 1.0", async () => {
  const events = [61, 58, 57].map((width, id) => eventRow({ id, country: id < 2 ? 'NO' : 'SE', width }));
  const folder = folderOf({
    'a.export.CSV.zip': zip({ 'a.CSV': `${events.join('\n')}\n` }),
    'a.mentions.CSV': `${[mentionRow(0, 50), mentionRow(0, 10), mentionRow(2, 100).trimEnd()].join('\n')}\n`,
    'a.gkg.csv':
      'DATE\tNUMARTS\tCOUNTS\tTHEMES\tLOCATIONS\tPERSONS\tORGANIZATIONS\tTONE\tCAMEOEVENTIDS\tSOURCES\tSOURCEURLS\n20200705\t2\t\tLEADER\t\t\t\t1,2\t\ta.org\thttp://a.org/\n',
    'a.gkgcounts.csv': '20200716\t1\tWOUND\t5\t\t1\tNorway\tNO\tNO\t62\t10\tNO\t\ta.org\thttp://a.org/\n',
  });
  await assertAnswers(folder, {
    'SELECT GLOBALEVENTID, Day, EventCode, ActionGeo_CountryCode, ActionGeo_Long, SOURCEURL FROM events': [
      '0,20240301,043,NO,-4.5,https://news.example/0',
      '1,20240301,043,NO,-4.5,https://news.example/1',
      '2,20240301,043,SE,-4.5,',
    ],
    'SELECT ActionGeo_CountryCode, sum(Confidence) FROM events JOIN mentions USING (GLOBALEVENTID) GROUP BY 1': [
      'NO,60',
      'SE,100',
    ],
    'SELECT day, NUMARTS + 1, Themes FROM gkg': ['2020-07-05,3,LEADER'],
    'SELECT COUNTTYPE, NUMBER * 2 FROM gkg_counts': ['WOUND,10'],
  });
});

test('topics and gkg take --keep-dates', async () => {
  const folder = folderOf({ a: `${gkgRow('20150218230000', ['A'])}\n${gkgRow('20150219000000', ['B'])}\n` });
  const wanted = { 'a.csv': ['topics'], 'b.csv': ['sql', { query: 'SELECT day FROM gkg' }] };
  const { bytes } = await answersOf(folder, wanted, { 'keep-dates': '2015-02-19..' });
  assert.deepEqual(Object.values(bytes).map(String), ['day,topic,count\n2015-02-19,B,1\n', 'day\n2015-02-19\n']);
});

test('logs have typed columns, and any text has lines', async () => {
  const lines = [200, 503, 503].map((status, hour) =>
    balancerLine({ time: `2024-03-01T0${hour}:00:00.000000Z`, url: '/a', status }),
  );
  const folder = folderOf({ 'day=1/a.log.gz': gzipSync(lines.join('\n')) });
  await assertAnswers(folder, {
    'SELECT elb_status_code, max(hour(time)), sum(sent_bytes) FROM rows GROUP BY 1': ['200,0,366', '503,2,732'],
    "SELECT time FROM rows WHERE target_status_code LIKE '2%' AND target_status_code < 300": [
      '2024-03-01T00:00:00.000000Z',
    ],
  });
  await assertAnswers(folder, {
    "SELECT day, parse_filename(filename), count(*) FROM lines WHERE line LIKE '% 503 %' GROUP BY ALL": [
      '1,a.log.gz,2',
    ],
  });
});
