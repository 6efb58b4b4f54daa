import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { temporaryFolder } from '../tools/harness/process.ts';
import { crawlRecords } from '../tools/samples/crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { gkgRow } from '../tools/samples/tables.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage } from './support/read.ts';
import { referenceLinkPairs } from './support/reference.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { shared, withSharedData } from './support/shared.ts';
import { query } from './support/sql.ts';
import { zip } from './support/zip.ts';

useCleanEnv();

const crawl = gzipEach(await crawlRecords(new Random(5), { pages: 120 }));
const crawlFolder = folderOf({ 'a.warc.gz': crawl });
const jsonLines = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test("domains gives aut's answer for its WARC and its ARC", withSharedData, async () => {
  for (const name of ['example.warc.gz', 'example.arc.gz']) {
    assert.equal(
      (await runJob('domains', shared(`aut/${name}`))).text,
      'domain,count\narchive.org,91\ndeadlists.com,2\nhideout.com.br,1\n',
    );
  }
  const byHost = await runJob('domains', shared('aut/example.warc.gz'), { by: 'host', limit: 1, format: 'txt' });
  assert.deepEqual([byHost.text, byHost.tally.records], ['www.archive.org 91\n', 822n]);
});

test("backlinks equals a plain count over parse5's links", async () => {
  const byUrl = new Map();
  for (const [source, link] of await referenceLinkPairs(crawl)) {
    if (new URL(link).host === new URL(source).host) continue;
    const url = link.replace(/^https?:\/\/|#.*/g, '');
    byUrl.set(url, [...(byUrl.get(url) ?? []), source]);
  }
  const expected = [...byUrl]
    .map(([url, sources]) => ({ url, count: sources.length, sources: [...new Set(sources)].sort().slice(0, 3) }))
    .sort((a, b) => b.count - a.count || (a.url < b.url ? -1 : 1));
  assert.deepEqual(
    jsonLines((await runJob('backlinks', crawlFolder, { format: 'jsonl', 'max-sources': 3 })).text),
    expected,
  );
});

test('backlinks with a target, and without nofollow', async () => {
  const html =
    '<a href="http://en.w.org/a#x"><a href="https://en.w.org/a" rel="ugc NOFOLLOW"><a href="//notw.org/"><a href="ftp://w.org/"><a href="/own">';
  const folder = folderOf({
    a: Buffer.concat([rawPage(html, { url: 'http://b.org/' }), rawPage(html, { url: 'http://de.w.org/ x' })]),
  });
  const text = async (options) =>
    (await runJob('backlinks', folder, { target: 'W.org', format: 'txt', ...options })).text;
  assert.equal(await text({}), 'en.w.org/a 4 http://b.org/ http://de.w.org/%20x\n');
  assert.equal(await text({ 'skip-nofollow': true, 'max-sources': 0 }), 'en.w.org/a 2\n');
});

test('a list too long to hold is written in pieces, in every format', async () => {
  const sources = Array.from({ length: 2500 }, (_, index) => `http://s.org/"${String(index).padStart(4, '0')}`);
  const folder = folderOf({ a: Buffer.concat(sources.map((url) => rawPage('<a href="//t.org/">', { url }))) });
  const result = async (format) => (await runJob('backlinks', folder, { format, 'max-sources': 'all' })).text;
  assert.deepEqual(JSON.parse(await result('json')), [{ url: 't.org/', count: 2500, sources }]);
  assert.equal(await result('csv'), `url,count,sources\nt.org/,2500,"${sources.join(' ').replaceAll('"', '""')}"\n`);
  assert.equal(await result('txt'), `t.org/ 2500 ${sources.join(' ')}\n`);
});

test('a dump gives the same bytes as the archives it was made from', async () => {
  const dump = `${temporaryFolder()}/pages.parquet`;
  await runJob('dump', crawlFolder, { output: dump });
  const jobs = [
    ['domains', { by: 'host', 'skip-domains': 'example.org' }],
    ['backlinks', { 'skip-nofollow': true, target: 'example.com' }],
    ['links', {}],
  ];
  for (const [analysis, options] of jobs) {
    const direct = await runJob(analysis, crawlFolder, options);
    assert.ok(direct.tally.rows > 3n);
    assert.equal((await runJob(analysis, dump, options)).text, direct.text);
  }
  assert.match(await failureOf('records', dump), /is a Parquet file, which records cannot read/);
});

test('a dump of link-heavy pages is written and read within a small budget', async () => {
  const html = Array.from({ length: 400 }, (_, link) => `<a href="//t.org/${'path/'.repeat(20)}${link % 2}">`).join('');
  const dump = `${temporaryFolder()}/pages.parquet`;
  await runJob('dump', folderOf({ a: Buffer.concat(Array(2100).fill(gzipSync(rawPage(html)))) }), {
    output: dump,
    memory: '128MB',
  });
  const { text } = await runJob('backlinks', dump, { memory: '128MB' });
  assert.deepEqual(text.match(/\d,\d+/g), ['0,420000', '1,420000']);
});

test('topics gives the published counts, from plain, gzipped and zipped files', withSharedData, async () => {
  const expected = {
    '2015-02-18':
      'Arab Spring 8, Development Party 7, Channel One 5, Middle East 5, New Zealand 5, Desert Falcons 4, New Mexico 4, United States 4, White House 4, Bharti Kher 3',
    '2020-03-18':
      'New York 7, North Africa 7, United States 5, Yes Bank 5, Getty Images 4, Idris Elba 4, Justin Sullivan 4, North African 4, Prime Minister 4, Red Cross 4',
  };
  const bytes = readFileSync(shared('gdelt/gkg.csv'));
  for (const content of [bytes, gzipSync(bytes), zip({ 'x.gkg.csv': bytes })]) {
    const days = jsonLines((await runJob('topics', folderOf({ a: content }), { nested: true, format: 'jsonl' })).text);
    assert.deepEqual(
      Object.fromEntries(
        days.map(({ data, result }) => [data, result.map(({ topic, count }) => `${topic} ${count}`).join(', ')]),
      ),
      expected,
    );
  }
});

test('the top N is exact when the winner leads in no one file', async () => {
  const file = (local) =>
    ['20150218000000', '20150219000000'].map((stamp) => `${gkgRow(stamp, [local, local, 'Everywhere'])}\n`).join('');
  const job = await runJob('topics', folderOf({ a: file('A'), b: file('B'), c: file('C') }), {
    top: 2,
    'split-size': 40,
  });
  assert.equal(
    job.text,
    'day,topic,count\n2015-02-18,Everywhere,3\n2015-02-18,A,2\n2015-02-19,Everywhere,3\n2015-02-19,A,2\n',
  );
  assert.ok(job.stages[2].tasks > 1);
});

test('explode keeps every digit, from JSON and from Parquet, and into Parquet', async () => {
  const folder = folderOf({
    'a.jsonl': '{"id":9007199254740993,"genes":{"Pop":123456789012345678901234,"Dada":1}}\n{"id":2,"genes":{}}\n',
  });
  await query(
    `COPY (SELECT 9007199254740993 AS id, MAP {'Pop': 123456789012345678901234::DECIMAL(38, 0), 'Dada': 1} AS genes) TO '${folder}/b.parquet'`,
  );
  const options = { field: 'genes', keep: 'id:artist_id' };
  const expected =
    '{"artist_id":9007199254740993,"name":"Pop","value":123456789012345678901234}\n{"artist_id":9007199254740993,"name":"Dada","value":1}\n';
  assert.equal((await runJob('explode', folder, options)).text, expected + expected);
  const output = `${temporaryFolder()}/out.parquet`;
  await runJob('explode', `${folder}/a.jsonl`, { ...options, output });
  assert.deepEqual(await query(`SELECT artist_id, typeof(artist_id), name, value FROM '${output}' LIMIT 1`), [
    ['9007199254740993', 'BIGINT', 'Pop', '123456789012345678901234'],
  ]);
  assert.match(
    await failureOf('explode', `${folder}/b.parquet`, { field: 'tags' }),
    /has no column tags, only id, genes/,
  );
});

test('sitemap writes files of at most 50,000 and their index, and clears stale ones', async () => {
  const rows = Array.from({ length: 50_001 }, (_, id) => `{"url":"/a/${id}","year":2015}\n`);
  const input = folderOf({ a: `${rows.join('')}${rows[0]}{"url":"/?a&b='","year":"../x"}\n{"year":2015}\n` });
  const output = folderOf({ 'sitemap-art-1999.xml': 'stale', 'other.xml': 'kept', 'sitemap-art.xml': 'old' });
  const options = { site: 'https://example.org/maps', 'group-by': 'year', name: 'art', output };
  assert.match(await failureOf('sitemap', input, options), /sitemap-art\.xml already exists/);
  const { tally, text } = await runJob('sitemap', input, { ...options, overwrite: true });
  const names = ['sitemap-art-.._2f_x.xml', 'sitemap-art-2015-1.xml', 'sitemap-art-2015-2.xml'];
  const locations = (xml) => [...xml.matchAll(/<loc>(.*)<\/loc>/g)].map((match) => match[1]);
  assert.deepEqual(readdirSync(output).sort(), ['other.xml', ...names, 'sitemap-art.xml']);
  assert.deepEqual(
    locations(text),
    names.map((name) => `https://example.org/maps/${name}`),
  );
  const files = names.map((name) => locations(readFileSync(`${output}/${name}`, 'utf8')));
  assert.deepEqual([files[0], files[1].length, files[2].length], [['https://example.org/?a&amp;b=%27'], 50_000, 1]);
  assert.match(tally.skipped[0].reason, /url is not an http\(s\) URL/);
});

test('markers and empty objects are passed over and counted, and a job never reads its own output', async () => {
  const folder = folderOf({
    'b 1+%é.TXT': 'b\n',
    'a/x': 'a',
    _SUCCESS: '',
    '.a.crc': 'crc',
    empty: '',
    'out.txt': 'old\n',
  });
  const { text, tally } = await runJob('lines', folder, { output: `${folder}/out.txt`, overwrite: true });
  assert.deepEqual([text, tally.objects, tally.objectsPassedOver], ['a\nb\n', 2n, 4n]);
});

test('an input that cannot be read fails the job and publishes nothing, unless that is allowed', async () => {
  const folder = folderOf({ 'a.warc.gz': crawl, 'notes.txt': 'hello' });
  const output = `${temporaryFolder()}/out.csv`;
  assert.match(
    await failureOf('domains', folder, { output }),
    /notes\.txt is not a WARC or ARC file.*--max-failed-inputs/,
  );
  assert.match(await failureOf('domains', [crawlFolder, `${folder}/*.arc`], { output }), /\*\.arc matches nothing/);
  assert.match(
    await failureOf('domains', [folder, '/absent'], { output, 'max-failed-inputs': 1 }),
    /2 inputs could not be read/,
  );
  assert.ok(!existsSync(output));
  const { tally } = await runJob('domains', [folder, '/absent'], { output, 'max-failed-inputs': 2 });
  assert.deepEqual(
    tally.skipped.map(({ object }) => object),
    [`${folder}/notes.txt`, '/absent'],
  );

  writeFileSync(`${folder}/a.warc.gz`, crawl.subarray(0, -10));
  for (const splitSize of ['1MB', 9000]) {
    assert.match(
      await failureOf('domains', `${folder}/a.warc.gz`, { strict: true, 'split-size': splitSize }),
      /--strict.*a\.warc\.gz at offset \d+: the gzip data is cut short/,
    );
  }
});
