// Stores that speak S3's API with a difference. A proxy gives SeaweedFS each one's.
import assert from 'node:assert/strict';
import { after, before, beforeEach, describe, test } from 'node:test';
import { locate } from '../../services/lib/store/stores.ts';
import { GiB, MiB } from '../../services/lib/util/units.ts';
import { bucketmill } from '../../tools/harness/process.ts';
import { lacking } from '../../tools/servers/install.ts';
import { s3Says, startProxy } from '../../tools/servers/proxy.ts';
import { S3Server } from '../../tools/servers/s3.ts';
import { folderOf, useCleanEnv } from '../support/run.ts';

useCleanEnv();
const input = `${folderOf({ 'a.txt': 'one\ntwo\n' })}/a.txt`;

describe('a compatible store', { skip: lacking('weed') }, () => {
  let s3;
  let proxy;
  before(async () => {
    s3 = await S3Server.start();
    proxy = await startProxy(s3.endpoint);
  });
  after(() => [proxy.stop(), s3.stop()]);
  beforeEach(() => Object.assign(proxy, { rule: () => undefined, seen: [] }));
  const cli = (...args) => bucketmill(args, { env: { AWS_ENDPOINT_URL: proxy.url } });
  const open = async (key, request) =>
    (await locate('s3://mill/', { s3: { endpoint: proxy.url } })).store.upload(key, { owner: 'job', ...request });

  for (const status of [501, 400, 500]) {
    test(`that answers ${status} NotImplemented to If-None-Match takes results, and is no work store`, async () => {
      const refusal = s3Says(
        status,
        'NotImplemented',
        'A header you provided implies functionality that is not implemented',
      );
      proxy.rule = ({ headers }) => (headers['if-none-match'] ? refusal : undefined);
      const written = await cli('run', 'lines', input, '-o', `s3://mill/${status}.txt`);
      assert.equal(written.code, 0, written.stderr);
      assert.equal(String(await s3.get(`${status}.txt`)), 'one\ntwo\n');
      assert.equal((await cli('doctor', '-o', 's3://mill/x.txt')).code, 0);

      proxy.seen.length = 0;
      const { stderr } = await cli('run', 'lines', input, '--work-dir', 's3://mill/work');
      assert.match(stderr, /answers NotImplemented to If-None-Match, so it cannot be a work store/);
      assert.equal(proxy.seen.filter(({ method }) => method === 'PUT').length, 1);
      assert.deepEqual(await s3.openUploads(), []);
    });
  }

  test('that ignores If-None-Match keeps an object that came while the result was being written', async () => {
    proxy.rule = ({ headers }) => void delete headers['if-none-match'];
    const upload = await open('raced', { overwrite: false });
    await upload.finish();
    await s3.put('raced', 'theirs');
    await assert.rejects(upload.commit(), /already exists/);
    assert.equal(String(await s3.get('raced')), 'theirs');
  });

  test('that wants parts of one size gets them, large enough for what is expected', async () => {
    const upload = await open('equal', { overwrite: true, expectedBytes: 40 * GiB });
    for (const mebibytes of [3, 17, 1]) await upload.write(Buffer.alloc(mebibytes * MiB));
    await upload.finish();
    await upload.abort();
    const parts = proxy.seen.filter(({ path }) => path.includes('partNumber'));
    assert.deepEqual(
      parts.map(({ headers }) => headers['content-length'] / MiB).sort((a, b) => b - a),
      [10, 10, 1],
    );
  });
});

test('R2 is never asked to copy parts, whose sizes would differ', async () => {
  const sourceOn = async (endpoint) => {
    const place = await locate('s3://mill/piece', { s3: { endpoint } });
    return place.store.copySourceOf(place);
  };
  assert.deepEqual(
    [await sourceOn('https://account.r2.cloudflarestorage.com'), await sourceOn('https://ceph.test')],
    [undefined, 'mill/piece'],
  );
});
