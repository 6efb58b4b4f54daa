import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { Random } from '../tools/samples/random.ts';
import { serveHttp, staticFiles } from '../tools/servers/http.ts';
import { startProxy } from '../tools/servers/proxy.ts';
import { rawPage } from './support/read.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { query } from './support/sql.ts';

useCleanEnv();

const random = new Random(1);
const pages = random.times(40, (index) => rawPage(random.bytes(6000), { url: `http://site.org/${index}` }));
const files = { 'a.warc.gz': pages.map((page) => gzipSync(page)), 'b.warc': pages };
const entryOf = (filename, index) => ({
  url: `http://site.org/${index}`,
  filename,
  offset: Buffer.concat(files[filename].slice(0, index)).length,
  length: files[filename][index].length,
});
const archives = Object.fromEntries(Object.entries(files).map(([name, parts]) => [name, Buffer.concat(parts)]));
const ENTRIES = [entryOf('b.warc', 7), ...[39, 3, 4, 5, 3, 20].map((index) => entryOf('a.warc.gz', index))];
const EXPECTED = '3 4 5 20 39 7';

const cdxj = (entries) => entries.map((entry) => `org,site)/ 20260115120000 ${JSON.stringify(entry)}\n`).join('');
const csv = [
  '"url","Warc_Filename","WARC_RECORD_OFFSET","warc_record_length"',
  ...ENTRIES.map((entry) => `"${Object.values(entry).join('","')}"`),
].join('\r\n');
const numbersIn = ({ text }) => [...text.matchAll(/site\.org\/(\d+)/g)].map((match) => match[1]).join(' ');

test('CDXJ, CDX, CSV and Parquet each select their records, once, in the order of the files', async () => {
  const cdx = ENTRIES.map(
    ({ url, filename, offset, length }) =>
      `org,site)/ 20260115120000 ${url} text/html 200 X - - ${length} ${offset} ${filename}\n`,
  );
  const folder = folderOf({
    ...archives,
    'index.cdxj.gz': gzipSync(cdxj(ENTRIES)),
    'index.cdx': ` CDX N b a m s k r M S V g\n${cdx.join('')}`,
    'no-lengths.cdxj': cdxj(ENTRIES.map(({ length, ...entry }) => entry)),
    'athena.csv': `\ufeff${csv}`,
  });
  await query(`COPY (FROM read_csv('${folder}/athena.csv', normalize_names = true)) TO '${folder}/athena.parquet'`);
  const inputs = ['index.cdxj.gz', 'index.cdx', 'no-lengths.cdxj', 'athena.csv', 'athena.parquet'].map(
    (name) => `${folder}/${name}`,
  );
  for (const input of [...inputs, `index:${folder}`]) {
    const job = await runJob('records', input, { 'split-size': input === inputs[0] ? 20_000 : '8MB' });
    assert.deepEqual([numbersIn(job), job.tally.objects], [EXPECTED, 2n], input);
  }
  const withWhole = await runJob('records', [inputs[1], `${folder}/b.warc`]);
  assert.equal(withWhole.tally.records, 45n);
});

test('only the selected bytes are fetched, and neighbours share a request', async (t) => {
  const site = await serveHttp(
    staticFiles(new Map(Object.entries(archives).map(([name, bytes]) => [`/crawl/${name}`, bytes]))),
  );
  const proxy = await startProxy(site.url);
  t.after(() => [site.stop(), proxy.stop()]);
  const job = await runJob('pages', `${folderOf({ 'athena.csv': csv })}/athena.csv`, {
    'base-url': `${proxy.url}/crawl`,
    format: 'jsonl',
  });
  assert.equal(numbersIn(job), EXPECTED);
  const fetched = proxy.seen.filter(({ bytes }) => bytes > 1);
  assert.equal(fetched.length, 4);
  assert.equal(BigInt(fetched.reduce((sum, { bytes }) => sum + bytes, 0)), job.tally.bytesRead);
});

test('a bad entry is named, and a missing file fails the job unless that is allowed', async () => {
  const sound = entryOf('a.warc.gz', 1);
  const entries = [
    sound,
    { ...sound, offset: 'x' },
    { ...sound, offset: sound.offset + 50 },
    { ...sound, offset: 9e9 },
    { ...entryOf('a.warc.gz', 9), length: 3000 },
  ];
  const folder = folderOf({ ...archives, 'index.cdxj': `${cdxj(entries)}a 2026 {broken\n` });
  const job = await runJob('records', `${folder}/index.cdxj`);
  assert.equal(numbersIn(job), '1');
  assert.deepEqual(
    job.tally.skipped
      .map(({ object, offset, reason }) => [object.slice(folder.length + 1), Number(offset) > 0, reason.slice(0, 24)])
      .sort(),
    [
      ['a.warc.gz', true, 'bytes that are no WARC o'],
      ['a.warc.gz', true, 'the gzip data is cut sho'],
      ['a.warc.gz', true, 'the index points past th'],
      ['index.cdxj', true, 'the entry\'s offset is "x'],
      ['index.cdxj', true, "the line's JSON is not v"],
    ],
  );
  writeFileSync(`${folder}/gone.cdxj`, cdxj([sound, { ...sound, filename: 'gone.warc.gz' }]));
  assert.match(await failureOf('records', `${folder}/gone.cdxj`), /gone\.warc\.gz/);
  assert.match(await failureOf('records', `${folder}/*.cdxj`), /put index: before it/);
});
