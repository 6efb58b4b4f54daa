import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { CreateBucketCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { Mesh } from '../tools/harness/mesh.ts';
import { BIN, Child, finish, ROOT, temporaryFolder } from '../tools/harness/process.ts';
import { crawlRecords } from '../tools/samples/crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { artworkRows, eventKeys, gkgRows } from '../tools/samples/tables.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { serveHttp, staticFiles } from '../tools/servers/http.ts';
import { S3Server } from '../tools/servers/s3.ts';
import { withServers } from './support/cloud.ts';

test('the commands in docs/recipes.md work, and give the same files embedded and on a mesh', withServers, async (t) => {
  const random = new Random(1);
  const crawl = gzipEach(await crawlRecords(random, { pages: 30 }));
  const warc = 'crawl-data/CC-MAIN-2024-22/segments/1/warc/0.warc.gz';
  const commonCrawl = { [warc]: crawl, 'crawl-data/CC-MAIN-2024-22/warc.paths.gz': gzipSync(warc) };
  const buckets = {
    commoncrawl: commonCrawl,
    'gdelt-open-data': { 'v2/gkg/20150218230000.gkg.csv': gkgRows(random, 50).join('\n') },
    catalogue: { 'artworks/part-0': artworkRows(random, 50).join('\n') },
    logs: Object.fromEntries(eventKeys(5).map((key) => [key, `view\ncheckout ${key}\n`])),
    archive: { 'everything.warc.gz': crawl },
    exports: {},
  };
  const s3 = await S3Server.start();
  const site = await serveHttp(
    staticFiles(new Map(Object.entries(commonCrawl).map(([path, body]) => [`/${path}`, body]))),
  );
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
  const commands = blocks.join('').replaceAll('https://data.commoncrawl.org', site.url);
  const readBack = 'bucketmill run lines s3://exports/ -o exported.txt';
  const follow = async (flags) => {
    const cwd = temporaryFolder();
    const script = `bucketmill() { [ "$1" = ls ] || set -- "$@" ${flags}; '${process.execPath}' '${BIN}' "$@"; }\n${commands}${readBack}`;
    const { code, stderr } = await finish(new Child('sh', ['-ec', script], { cwd, env: s3.env }));
    assert.equal(code, 0, stderr);
    return Object.fromEntries(readdirSync(cwd).map((name) => [name, readFileSync(`${cwd}/${name}`)]));
  };
  const embedded = await follow('');
  assert.deepEqual(await follow(`--overwrite --server ${mesh.live('coordinator')[0].address}`), embedded);
  assert.equal(Object.values(embedded).filter((bytes) => bytes.length > 60).length, 17);
  assert.match(
    embedded['exported.txt'].toString(),
    /^\{"artwork_id":"a0","name":"Gene \d+","value":\d+\}\n.*<sitemapindex/s,
  );
});
