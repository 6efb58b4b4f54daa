// Common Crawl's index, ranges of crawls, its news, and lists in files.
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { STOPPED_EARLY } from '../services/core/shuffle/input-order.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, temporaryFolder } from '../tools/harness/process.ts';
import { writeCommonCrawl } from '../tools/samples/common-crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { warcRecord } from '../tools/samples/warc.ts';
import { S3Server } from '../tools/servers/s3.ts';
import { withServers } from './support/cloud.ts';
import { rawPage } from './support/read.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { shell } from './support/shell.ts';

useCleanEnv();
const random = new Random(5);
const HOSTS = ['mill.org', 'www.mill.org', 'a.mill.org', 'mill-x.org', 'windmill.org', 'mill.org.uk', '192.0.2.7'];
function capture() {
  const host = random.chance(0.08)
    ? random.pick(HOSTS)
    : `site${random.below(500)}.${random.pick(['com', 'de', 'pl'])}`;
  const type = random.chance(0.03) ? 'application/pdf' : 'text/html';
  const url = `https://${host}/${random.chance(0.05) ? '' : random.below(1e6)}`;
  return {
    url,
    type,
    status: random.chance(0.02) ? 404 : 200,
    body: Buffer.from(`<a href=/${random.below(99)}>x</a>`),
  };
}
const filesOf = (count, pages) => random.times(count, () => random.times(pages, capture));
const root = temporaryFolder();
await writeCommonCrawl(root, { id: 'CC-MAIN-2024-22', files: filesOf(12, 450) });
await writeCommonCrawl(root, { id: 'CC-MAIN-2024-18', files: filesOf(2, 100), without: ['content_mime_type'] });
await writeCommonCrawl(root, { id: 'CC-MAIN-2023-50', files: filesOf(2, 100), indexFiles: 0 });
const CRAWL = 'commoncrawl:CC-MAIN-2024-22';
const notesOf = ({ tally }) => Object.keys(tally.notes).join('\n');

const filler = Array.from({ length: 20_000 }, (_, index) => `blocked${index}.example`).join('\n');
const lists = folderOf({
  'small.txt': '\ufeff# mills\r\nMILL.org\r\n\r\n',
  'large.txt': `${filler}\n0.0.0.0 Mill.ORG # a hosts file\n`,
  'large.txt.gz': gzipSync(`${filler}\nmill.org`),
  'bad.txt': `${filler}\nhttp://mill.org/\n`,
  'words.txt': `${filler.replaceAll('.', '')}\nx`,
  'empty.txt': '',
  'urls.txt': 'https://mill.org/\nmill.org/a\n',
  'a.jsonl': '{"@timestamp":1,"m":[2]}',
});
const withLists = (line) => bucketmill(['run', ...line.split(' '), '--base-url', root], { cwd: lists });

/** The job as it runs by itself, once it is known to give the bytes of a scan. */
async function sliceOf(analysis, input, given) {
  const options = { 'base-url': root, ...given };
  const [slice, scan] = [
    await runJob(analysis, input, options),
    await runJob(analysis, input, { ...options, 'no-index': true }),
  ];
  assert.equal(slice.text, scan.text, JSON.stringify(given));
  assert.ok(scan.tally.rows > 0 && !/index/.test(notesOf(scan)), JSON.stringify(given));
  return { ...slice, share: Number(slice.tally.bytesRead) / Number(scan.tally.bytesRead) };
}

test('a filter that the index can answer fetches only its records, and gives the bytes of a scan', async () => {
  const { text } = await runJob('pages', CRAWL, { 'base-url': root, limit: 1, format: 'jsonl' });
  for (const [analysis, options] of [
    ['links', { 'keep-domains': 'mill.org' }],
    ['links', { 'keep-domains': 'www.mill.org,site7.de,uk', 'skip-domains': 'site7.de', 'keep-dates': '2026' }],
    ['domains', { 'keep-domains': '192.0.2.7' }],
    ['links', { 'keep-urls': JSON.parse(text).url }],
    ['links', { 'keep-url-pattern': '.*mill.*7' }],
    ['links', { 'keep-home-pages': true, 'skip-files': 2, 'max-files': 7 }],
    ['records', { 'keep-types': 'application/pdf' }],
    ['records', { 'keep-status': '4xx', 'split-size': 2000 }],
    ['servers', { 'keep-domains': 'mill.org' }],
  ]) {
    const slice = await sliceOf(analysis, CRAWL, options);
    assert.ok(slice.share < 0.06 && /index was used/.test(notesOf(slice)), JSON.stringify(options));
  }
});

test('a crawl is scanned where its index cannot give the same rows, or would not save much', async () => {
  const broken = temporaryFolder();
  cpSync(root, broken, { recursive: true });
  const index = `${broken}/cc-index/table/cc-main/warc/crawl=CC-MAIN-2024-22/subset=warc`;
  const mill = { 'keep-domains': 'mill.org' };
  const assertScanned = async (input, analysis, options, note) => {
    const slice = await sliceOf(analysis, input, options);
    assert.equal(slice.share, 1);
    assert.match(notesOf(slice), note);
  };
  await assertScanned(CRAWL, 'records', mill, /only responses/);
  await assertScanned(CRAWL, 'links', { ...mill, 'max-docs': 2 }, /--max-docs/);
  await assertScanned(CRAWL, 'links', { 'keep-status': '200', 'skip-domains': 'de' }, /^$/);
  await assertScanned(CRAWL, 'links', { 'keep-domains': 'com,de' }, /selects much, read whole/);
  await assertScanned('commoncrawl:CC-MAIN-2023-50', 'links', mill, /no index/);
  await assertScanned(
    'commoncrawl:CC-MAIN-2024-18',
    'records',
    { 'keep-types': 'application/pdf' },
    /no column content_mime_type/,
  );
  writeFileSync(`${index}/part-1.gz.parquet`, readFileSync(`${index}/part-1.gz.parquet`).subarray(0, 9000));
  await assertScanned(CRAWL, 'links', { ...mill, 'base-url': broken }, /part-1.gz.parquet cannot be used/);
  rmSync(`${index}/part-1.gz.parquet`);
  await assertScanned(CRAWL, 'links', { ...mill, 'base-url': broken }, /does not exist/);
  writeFileSync(`${index}/part-0.gz.parquet`, Buffer.alloc(20_000_000));
  await assertScanned(CRAWL, 'links', { 'keep-home-pages': true, 'max-files': 1, 'base-url': broken }, /cheaper/);
});

test('a range is its crawls, oldest first, each read in its own way and once', async () => {
  const options = { 'base-url': root, 'keep-domains': 'mill.org' };
  const all = await sliceOf('links', 'commoncrawl:CC-MAIN-2023-50..CC-MAIN-2024-22', options);
  assert.match(notesOf(all), /no index.*index was used|index was used.*no index/s);
  const each = ['CC-MAIN-2023-50', 'CC-MAIN-2024-18', 'CC-MAIN-2024-22'].map((id) => `commoncrawl:${id}`);
  for (const inputs of [each, 'commoncrawl:2023..', ['commoncrawl:..2024-18', 'commoncrawl:2024..latest']])
    assert.equal((await runJob('links', inputs, options)).text, all.text);
  const some = await runJob('domains', 'commoncrawl:2023..2024', { 'base-url': root, 'skip-files': 1, 'max-files': 4 });
  assert.equal(some.tally.records, 2n * (3n * 100n + 450n));
  assert.match(await failureOf('links', 'commoncrawl:2019..2020', options), /no crawl in that range/);
  assert.match((await bucketmill(['ls', 'commoncrawl:2024..2023'])).stderr, /is not a crawl; write/);
});

test('a slice stops at --limit, is priced by estimate, and its index is a table', async () => {
  const few = await runJob('links', CRAWL, { 'base-url': root, 'keep-domains': 'mill.org', limit: 2 });
  assert.ok(few.tally.notes[STOPPED_EARLY] && few.tally.records < 5n);
  assert.match(
    (await withLists(`links ${CRAWL} --keep-domains none.test`)).stderr,
    /nothing in the index matched --keep/,
  );
  const estimated = async (...flags) =>
    JSON.parse(
      (
        await bucketmill([
          'estimate',
          'links',
          CRAWL,
          '--base-url',
          root,
          '--keep-domains',
          'mill.org',
          '--json',
          ...flags,
        ])
      ).stdout,
    );
  assert.ok(Number((await estimated()).bytes) < (await estimated('--no-index')).bytes / 20);
  const query = "SELECT count(*) AS n FROM rows WHERE subset = 'warc'";
  assert.equal((await runJob('sql', CRAWL, { 'base-url': root, 'crawl-files': 'index', query })).text, 'n\n5400\n');
});

test('news is chosen by its dates, and other kinds of file by name', async () => {
  const days = { '2024/12': ['20241230', '20241231'], '2025/01': ['20250101', '20250115'], '2025/03': ['20250301'] };
  const files = { 'r.warc': rawPage(''), 'crawl-data/CC-MAIN-2025-05/robotstxt.paths.gz': gzipSync('r.warc') };
  for (const [month, dates] of Object.entries(days)) {
    const paths = dates.map((day) => `crawl-data/CC-NEWS/${month}/CC-NEWS-${day}230000-00001.warc`);
    files[`crawl-data/CC-NEWS/${month}/warc.paths.gz`] = gzipSync(paths.join('\n'));
    for (const [at, path] of paths.entries())
      files[path] = await warcRecord({
        url: `http://d${dates[at]}.org/`,
        date: `${dates[at].replace(/(....)(..)/, '$1-$2-')}T23:00:00Z`,
      });
  }
  const base = { 'base-url': folderOf(files) };
  const daysIn = async (name, options) =>
    (await runJob('records', `commoncrawl:${name}`, { ...base, ...options })).text.match(/(?<=\/\/d)\d+/g).join();
  assert.equal(await daysIn('CC-NEWS-2025-01'), '20250101,20250115');
  assert.equal(await daysIn('CC-NEWS/2024/12'), '20241230,20241231');
  assert.equal(await daysIn('CC-NEWS-2024-12-31..2025-01-14'), '20241231,20250101');
  assert.equal(await daysIn('CC-NEWS-2025'), '20250101,20250115,20250301');
  const dated = await runJob('records', 'commoncrawl:CC-NEWS', { ...base, 'keep-dates': '2025-01-01' });
  assert.deepEqual([dated.tally.objects, dated.tally.rows], [2n, 1n]);
  assert.match(await failureOf('records', 'commoncrawl:CC-NEWS-2023-01', base), /does not exist|matches nothing/);
  assert.equal(
    (await runJob('records', 'commoncrawl:CC-MAIN-2025-05', { ...base, 'crawl-files': 'robotstxt' })).tally.rows,
    1n,
  );
});

test('an index of any length gives each of its records once, in order', async () => {
  const folder = temporaryFolder();
  const { text } = await runJob('cdxj', CRAWL, { 'base-url': root, 'full-paths': true, 'keep-domains': 'org' });
  writeFileSync(`${folder}/short.cdxj`, text);
  writeFileSync(`${folder}/long.cdxj`, text.repeat(Math.ceil(450_000 / text.split('\n').length)));
  const [short, long] = [
    await runJob('records', `${folder}/short.cdxj`),
    await runJob('records', `${folder}/long.cdxj`),
  ];
  assert.ok(long.text === short.text && long.stages[0].tasks > short.stages[0].tasks + 1);
});

test('a list flag takes files of any size, beside its own items', async () => {
  const { stdout: kept } = await withLists(`domains ${CRAWL} --keep-domains mill.org`);
  for (const list of ['@small.txt', '@large.txt', 'none.test,@large.txt.gz', '@large.txt --keep-domains @small.txt']) {
    const { stdout, stderr } = await withLists(`domains ${CRAWL} --keep-domains ${list}`);
    assert.ok(stdout === kept && /index was used/.test(stderr), `${list}: ${stderr}`);
  }
  const rest = await withLists(`domains ${CRAWL} --skip-domains @large.txt --keep-domains org --skip-urls @empty.txt`);
  assert.deepEqual(rest.stdout.match(/\S+\.org/g).sort(), ['mill-x.org', 'windmill.org']);
  assert.match((await withLists(`grep ${CRAWL} --words @words.txt --limit 1 --format csv`)).stdout, /\nx,https/);
  assert.match((await withLists('explode a.jsonl --field m --keep @timestamp')).stdout, /@timestamp/);
  assert.match((await withLists(`links ${CRAWL} --skip-urls @urls.txt`)).stderr, /line 2 of .* a whole URL/);
  const piped = await shell(`bucketmill run domains ${CRAWL} --base-url ${root} --keep-domains @<(gzip < small.txt)`, {
    cwd: lists,
  });
  assert.equal(piped.stdout, kept);
  for (const [list, message] of Object.entries({
    '@bad.txt': /line 20001 of \S+bad.txt: expected a domain/,
    '@absent.txt': /the list absent.txt does not exist/,
    '@/absent': /--keep-domains: \/absent does not exist/,
    '@empty.txt': /has no entries/,
  })) {
    const { code, stderr } = await withLists(`domains ${CRAWL} --keep-domains ${list}`);
    assert.ok(code === 2 && message.test(stderr), stderr);
  }
});

test('a mesh on S3 gives the same corpus of a slice, and starts its job once', withServers, async (t) => {
  const s3 = await S3Server.start();
  const mesh = await Mesh.start({ env: { ...s3.env, BUCKETMILL_WORK_DIR: 's3://mill/store' } });
  t.after(() => mesh.stop().then(() => s3.stop()));
  for (const path of readdirSync(root, { recursive: true }).filter((name) => /\.(gz|parquet)$/.test(name)))
    await s3.put(`cc/${path}`, readFileSync(`${root}/${path}`));
  const job = 'corpus commoncrawl:2023..2024 --rules none --keep-rejected --keep-domains @large.txt';
  const { address, child } = mesh.live('coordinator')[0];
  const remote = await bucketmill(['run', ...job.split(' '), '--base-url', 's3://mill/cc/', '--server', address], {
    cwd: lists,
  });
  assert.match(remote.stderr, /index was used.*× duplicate/s);
  assert.equal(remote.stdout, (await withLists(`${job} --no-index`)).stdout);
  assert.equal(child.stderr.match(/job started/g).length, 1);
});
