// A real Ceph, as input, output and work store, reached as its guides say: through a profile.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { after, before, describe, test } from 'node:test';
import { JobState } from '../../services/lib/messages.ts';
import { listAll } from '../../services/lib/store/store.ts';
import { locate } from '../../services/lib/store/stores.ts';
import { collect, mapAll } from '../../services/lib/util/async.ts';
import { Mesh } from '../../tools/harness/mesh.ts';
import { bucketmill, CREDENTIALS, until } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { CEPH_PACKAGES, hasCeph, startCeph } from '../../tools/servers/ceph.ts';
import { gate, startProxy } from '../../tools/servers/proxy.ts';
import { folderOf, useCleanEnv } from '../support/run.ts';

useCleanEnv();
const skip = !hasCeph() && process.env.CI !== 'true' && `needs Debian's ${CEPH_PACKAGES}`;

describe('Ceph', { skip }, () => {
  const files = {};
  let ceph;
  let proxy;
  let env;
  let store;
  before(async () => {
    ceph = await startCeph();
    proxy = await startProxy(ceph.endpoint);
    const config = `[profile ceph]
endpoint_url = ${proxy.url.replace('127.0.0.1', 'localhost')}
aws_access_key_id = ${CREDENTIALS.accessKeyId}
aws_secret_access_key = ${CREDENTIALS.secretAccessKey}`;
    env = {
      AWS_ENDPOINT_URL: undefined,
      AWS_ACCESS_KEY_ID: undefined,
      AWS_PROFILE: 'ceph',
      AWS_CONFIG_FILE: `${folderOf({ config })}/config`,
      // If the profile's endpoint were missed, a request would go here, and not to AWS.
      HTTPS_PROXY: 'http://127.0.0.1:9',
    };
    for (const [index, name] of ['a b', 'a+b', 'a%2Bb', "deep/é&<'", 'z=1/~(x)*!'].entries()) {
      files[`${name}.warc.gz`] = gzipEach(await crawlRecords(new Random(index), { pages: 80 }));
      await ceph.put(`crawl/${name}.warc.gz`, files[`${name}.warc.gz`]);
    }
    ({ store } = await locate('s3://mill/', { s3: { endpoint: ceph.endpoint } }));
  });
  after(() => [proxy.stop(), ceph.stop()]);

  async function cli(...args) {
    const { code, stdout, stderr } = await bucketmill(args, { env });
    assert.equal(code, 0, stdout + stderr);
    return stdout;
  }

  test('doctor passes it', () =>
    cli('doctor', 's3://mill/crawl/', '-o', 's3://mill/x.csv', '--work-dir', 's3://mill/store'));

  test('of many writers to one name, one wins', async () => {
    for (let round = 0; round < 20; round++) {
      const won = await Promise.all(
        [...'abcdefgh'].map((letter) => store.create(`race/${round}`, Buffer.from(letter))),
      );
      assert.deepEqual(
        [won.filter(Boolean).length, String(await ceph.get(`race/${round}`))],
        [1, 'abcdefgh'[won.indexOf(true)]],
      );
    }
  });

  test('keys are listed in order, in pages and by folder, whatever characters they have', async () => {
    const keys = Object.keys(files)
      .map((name) => `crawl/${name}`)
      .sort();
    const listed = async (request) =>
      (await collect(listAll(store, { prefix: 'crawl/', ...request }))).map(({ key }) => key);
    assert.deepEqual(await listed({ limit: 1 }), keys);
    assert.deepEqual(await listed({ after: keys[1] }), keys.slice(2));
    assert.deepEqual((await store.list({ prefix: 'crawl/', isShallow: true })).folders, ['crawl/deep/', 'crawl/z=1/']);
  });

  test('a listing that is cut into ranges gives each key once', async () => {
    const keys = Array.from({ length: 2300 }, (_, index) => `many/${index % 7}/é ${index}`).sort();
    await mapAll(keys, 16, (key) => ceph.put(key, `${key}\n`));
    assert.equal(await cli('run', 'lines', 's3://mill/many/', '-o', '-'), `${keys.join('\n')}\n`);
  });

  test('what a dead writer left open is found and aborted', async () => {
    await store.upload('left open', { overwrite: false, owner: 'job' });
    assert.deepEqual(await ceph.openUploads(), ['left open']);
    await store.abortUploads('left open', { owner: 'job' });
    assert.deepEqual(await ceph.openUploads(), []);
  });

  test('a mesh that loses a parser gives the bytes of a local run, and leaves nothing behind', async (t) => {
    const mesh = await Mesh.start({
      env: { ...env, BUCKETMILL_WORK_DIR: 's3://mill/store', BUCKETMILL_LEASE_SECONDS: '2' },
    });
    t.after(() => mesh.stop());
    const held = gate(({ method, path }) => method === 'GET' && path.includes('/crawl/deep/'));
    proxy.rule = held.rule;
    const options = { 'split-size': '30000' };
    const id = await mesh.submit({
      analysis: 'backlinks',
      inputs: ['s3://mill/crawl/'],
      options,
      output: 's3://mill/links.csv',
    });
    await held.reached;
    await mesh.remove('parser', 'SIGKILL');
    held.open();
    await mesh.add('parser');
    const { state, error } = await mesh.ended(id);
    assert.deepEqual([state, error], [JobState.SUCCEEDED, '']);
    assert.equal(String(await ceph.get('links.csv')), await cli('run', 'backlinks', folderOf(files), '-o', '-'));
    await until('the work files to go', async () => (await ceph.keys('store/work/')).length === 0);
    assert.deepEqual(await ceph.openUploads(), []);
  });

  test('a large result is joined by copying, a folder of parts is read back, and nothing is overwritten unasked', async () => {
    const text = randomBytes(45_000_000)
      .toString('base64')
      .replace(/.{999}(.)/g, '$&\n');
    const job = [
      'run',
      'lines',
      await ceph.put('large.txt', text),
      '--work-dir',
      's3://mill/store',
      '--split-size',
      '20MB',
    ];
    proxy.seen.length = 0;
    await cli(...job, '-o', 's3://mill/copy of.txt');
    assert.ok(String(await ceph.get('copy of.txt')) === text);
    assert.ok(proxy.seen.filter(({ headers }) => headers['x-amz-copy-source']).length > 1);
    await cli(...job, '-o', 's3://mill/parts/', '--format', 'parquet', '--part-size', '15MB');
    assert.equal(
      await cli('run', 'sql', 's3://mill/parts/', '--query', 'SELECT count(*) n FROM rows', '-o', '-'),
      'n\n60000\n',
    );

    const upload = await store.upload('copy of.txt', { overwrite: false, owner: 'another' });
    await upload.finish();
    await assert.rejects(upload.commit(), /already exists/);
    await cli('run', 'lines', 's3://mill/ready', '--limit', '0', '-o', 's3://mill/copy of.txt', '--overwrite');
    assert.deepEqual([(await ceph.get('copy of.txt')).length, await ceph.openUploads()], [0, []]);
  });

  test('an object that changes after it was listed is noticed, and a denial is explained', async () => {
    const { etag } = await store.head('ready');
    await ceph.put('ready', 'changed');
    await assert.rejects(collect(store.read('ready', { etag })), /changed after it was listed/);
    const { stderr } = await bucketmill(['run', 'lines', 's3://mill/ready', '--unsigned'], { env });
    assert.match(stderr, /access to s3:\/\/mill\/ready\S* was denied; check the AWS credentials/);
  });
});
