import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { Mesh } from '../../tools/harness/mesh.ts';
import { BIN, Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { balancerLine, eventRow } from '../../tools/samples/logs.ts';
import { Random } from '../../tools/samples/random.ts';
import { artworkRows, eventKeys, gkgRow, gkgRows } from '../../tools/samples/tables.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { serveHttp, staticFiles } from '../../tools/servers/http.ts';
import { S3Server } from '../../tools/servers/s3.ts';
import { withServers } from '../support/cloud.ts';
import { query } from '../support/sql.ts';
import { zip } from '../support/zip.ts';

const INDEX = 'cc-index/table/cc-main/warc/';

async function indexOf(hosts) {
  const path = `${temporaryFolder()}/index.parquet`;
  const rows = hosts.map((host) => `('${host}', '${host.split('.')[1]}')`);
  await query(`COPY (FROM (VALUES ${rows}) t(url_host_name, url_host_tld)) TO '${path}' (COMPRESSION gzip)`);
  return readFileSync(path);
}

function clicksOn(day) {
  const rows = ['09:15', '09:45', '23:59'].map((time) => ({ type: 'view', created_at: `${day}T${time}:00Z` }));
  return gzipSync(rows.map((row) => JSON.stringify(row)).join('\n'));
}

/** As GDELT's site has them. Its list has broken lines, and names files that are missing. */
function gdeltFiles(site) {
  const gkg = (time, names) => [`/gdeltv2/${time}.gkg.csv.zip`, zip({ [`${time}.gkg.csv`]: gkgRow(time, names) })];
  const files = [gkg('20240229234500', ['Oslo']), gkg('20240301000000', ['Oslo']), gkg('20240301001500', ['Oslo'])];
  const paths = [
    ...files.map(([path]) => path),
    '/gdeltv2/20240301000000.export.CSV.zip',
    '/gdeltv2/20240301003000.gkg.csv.zip',
  ];
  const list = [...paths.map((path) => `150383 ${'0'.repeat(32)} ${site}${path}`), `${site}/gdeltv2/`];
  return [...files, ['/gdeltv2/masterfilelist.txt', Buffer.from(list.join('\n'))]];
}

test('the commands in docs/recipes.md work, and give the same files embedded and on a mesh', withServers, async (t) => {
  const random = new Random(1);
  const crawl = gzipEach(await crawlRecords(random, { pages: 30 }));
  const warc = 'crawl-data/CC-MAIN-2024-22/segments/1/warc/0.warc.gz';
  const commonCrawl = { [warc]: crawl, 'crawl-data/CC-MAIN-2024-22/warc.paths.gz': gzipSync(warc) };
  const events = ['NO', 'SE', 'SE', ''].map((country, id) => eventRow({ id, country }));
  const balanced = [500, 200, 503, 404, 502].map((status, index) =>
    balancerLine({ time: '2024-03-01T10:00:00.000000Z', url: `https://shop.example:443/${index % 4}`, status }),
  );
  const buckets = {
    commoncrawl: {
      ...commonCrawl,
      [`${INDEX}crawl=CC-MAIN-2024-18/subset=warc/0.gz.parquet`]: await indexOf(['old.net']),
      [`${INDEX}crawl=CC-MAIN-2024-22/subset=robotstxt/0.gz.parquet`]: await indexOf(['robots.net']),
      [`${INDEX}crawl=CC-MAIN-2024-22/subset=warc/0.gz.parquet`]: await indexOf(['a.org', 'a.org', 'a.com']),
      [`${INDEX}crawl=CC-MAIN-2024-22/subset=warc/1.gz.parquet`]: await indexOf(['a.org', 'b.org']),
    },
    'gdelt-open-data': {
      'v2/gkg/20150218230000.gkg.csv': gkgRows(random, 50).join('\n'),
      'v2/events/20240301100000.export.csv': events.join('\n'),
    },
    'my-catalogue': { 'artworks/part-0': artworkRows(random, 50).join('\n') },
    'my-logs': {
      ...Object.fromEntries(eventKeys(5).map((key) => [key, `view\ncheckout ${key}\n`])),
      'clicks/day=2024-03-01/part-0.json.gz': clicksOn('2024-03-01'),
      'clicks/day=2024-03-02/part-0.json.gz': clicksOn('2024-03-02'),
      'AWSLogs/123456789012/elasticloadbalancing/us-east-2/2024/03/01/a.log.gz': gzipSync(balanced.join('\n')),
    },
    'my-archive': { 'everything.warc.gz': crawl },
    'my-exports': {},
  };
  const s3 = await S3Server.start();
  const served = new Map(Object.entries(commonCrawl).map(([path, body]) => [`/${path}`, body]));
  const site = await serveHttp(staticFiles(served));
  for (const [path, body] of gdeltFiles(site.url)) served.set(path, body);
  const mesh = await Mesh.start({ env: s3.env });
  t.after(() => Promise.all([mesh.stop(), s3.stop(), site.stop()]));
  for (const [Bucket, objects] of Object.entries(buckets)) {
    await s3.client.send(new CreateBucketCommand({ Bucket }));
    for (const [Key, Body] of Object.entries(objects))
      await s3.client.send(new PutObjectCommand({ Bucket, Key, Body }));
  }

  const blocks = [...readFileSync(`${ROOT}/docs/recipes.md`, 'utf8').matchAll(/```sh\n(.*?)```/gs)].map(
    (match) => match[1],
  );
  const commands = blocks.join('').replaceAll(/https?:\/\/data\.\w+\.org/g, site.url);
  const readBack = 'bucketmill run lines s3://my-exports/ -o exported.txt';
  const follow = async (flags) => {
    const cwd = temporaryFolder();
    const script = `bucketmill() { [ "$1" = ls ] || set -- "$@" ${flags}; '${process.execPath}' '${BIN}' "$@"; }\n${commands}${readBack}`;
    const { code, stderr } = await finish(new Child('sh', ['-ec', script], { cwd, env: s3.env }));
    assert.equal(code, 0, stderr);
    return Object.fromEntries(readdirSync(cwd).map((name) => [name, readFileSync(`${cwd}/${name}`)]));
  };
  const embedded = await follow('');
  assert.deepEqual(await follow(`--overwrite --server ${mesh.live('coordinator')[0].address}`), embedded);
  const answers = {
    'countries.csv': 'country,events,tone\nSE,2,-4.25\nNO,1,-4.25\n',
    'march.csv': 'day,topic,count\n2024-03-01,Oslo,2\n',
    'hours.csv': 'hour,type,events\n9,view,2\n23,view,1\n',
    'errors.csv': 'request_url,errors\nhttps://shop.example:443/0,2\nhttps://shop.example:443/2,1\n',
    'tlds.csv': 'tld,hosts\norg,2\ncom,1\n',
  };
  for (const [name, text] of Object.entries(answers)) assert.equal(String(embedded[name]), text);
  assert.equal(Object.entries(embedded).filter(([name, bytes]) => !answers[name] && bytes.length > 60).length, 19);
  assert.match(
    embedded['exported.txt'].toString(),
    /^\{"artwork_id":"a0","name":"Gene \d+","value":\d+\}\n.*<sitemapindex/s,
  );
});
