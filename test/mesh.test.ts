import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { credentials, loadPackageDefinition } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { JobState } from '../services/lib/messages.ts';
import { collect } from '../services/lib/util/async.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, ROOT, until } from '../tools/harness/process.ts';
import { Random } from '../tools/samples/random.ts';
import { artworkRows, gkgRows } from '../tools/samples/tables.ts';
import { gate, s3Error } from '../tools/servers/proxy.ts';
import { backlinksSpec, CRAWL, IN_STAGE, keyOf, startCloud, withServers } from './support/cloud.ts';
import { healthOf } from './support/health.ts';

describe('a mesh with three parsers and two aggregators', withServers, () => {
  let cloud;
  let mesh;
  let cli;
  before(async () => {
    cloud = await startCloud();
    const roles = ['coordinator', 'lister', 'parser', 'parser', 'parser', 'aggregator', 'aggregator', 'publisher'];
    mesh = await Mesh.start({ roles, env: { ...cloud.env, BUCKETMILL_WORK_DIR: 's3://mill/store' } });
    cli = (...args) => bucketmill([...args, '--server', mesh.live('coordinator')[0].address]);
  });
  after(() => Promise.all([mesh.stop(), cloud.stop()]));

  const embedded = async (...args) => (await bucketmill(['run', ...args, '-o', '-'], { env: cloud.env })).stdout;

  test('gives one object with the bytes of an embedded run, spreads the work, and clears up', async () => {
    const spec = backlinksSpec({ 'split-size': '12000' });
    const { job } = await mesh.client.submitJob({ spec });
    assert.equal(job.state, JobState.RUNNING);
    const ended = (await collect(mesh.client.watchJob(job))).at(-1).job;
    assert.equal(ended.state, JobState.SUCCEEDED);
    assert.deepEqual(await cloud.s3.keys(keyOf(spec.output)), [keyOf(spec.output)]);
    assert.equal(
      (await cloud.s3.get(keyOf(spec.output))).toString(),
      await embedded('backlinks', CRAWL, '--format', 'jsonl'),
    );
    assert.deepEqual(
      ended.stages.map(({ workers }) => workers),
      [1, 3, 2, 1],
    );
    await until('the work files to be cleared', async () => (await cloud.s3.keys('store/work/')).length === 0);
    const done = mesh.logs().filter(({ msg, jobId }) => msg === 'task done' && jobId === job.id);
    assert.ok(done.every(({ taskId, traceId }) => taskId && traceId === job.traceId));
    assert.equal(new Set(done.map(({ service }) => service)).size, 4);
  });

  test('runs every kind of analysis as the embedded run does', async () => {
    const gkg = await cloud.s3.put('gkg/a b+%é.csv', gkgRows(new Random(1), 300).join('\n'));
    const rows = await cloud.s3.put('rows/a.jsonl', artworkRows(new Random(1), 300).join('\n'));
    const dump = 's3://mill/results/dump.parquet';
    assert.equal((await cli('run', 'dump', CRAWL, '-o', dump)).code, 0);
    const jobs = [
      ['records', CRAWL],
      ['domains', dump],
      ['topics', gkg],
      ['explode', rows, '--field', 'genes'],
      ['lines', 's3a://mill/gkg'],
    ];
    for (const args of jobs) {
      const { stdout, stderr } = await cli('run', ...args, '-o', '-', '--split-size', '20000');
      assert.ok(stdout.length > 100, stderr);
      assert.equal(stdout, await embedded(...args));
    }
    assert.equal((await cli('run', 'sitemap', rows, '--site', 'https://example.org', '-o', 's3://mill/site')).code, 0);
    assert.deepEqual(await cloud.s3.keys('site/'), ['site/sitemap-pages-all.xml', 'site/sitemap-pages.xml']);
    assert.match(
      cloud.proxy.seen.findLast(({ method, path }) => method === 'POST' && path.includes('/site/')).path,
      /sitemap-pages\.xml/,
    );
  });

  test('refuses a bad request with the name of its field', async () => {
    const good = { analysis: 'domains', inputs: [CRAWL] };
    const cases = [
      [undefined, /^spec: /],
      [{ ...good, analysis: 'nope' }, /^spec\.analysis: /],
      [{ ...good, inputs: [] }, /^spec\.inputs: /],
      [{ ...good, inputs: [CRAWL, 'hdfs://x/y'] }, /^spec\.inputs\[1\]: /],
      [{ ...good, options: { limit: '-1' } }, /^spec\.options\.limit: /],
      [{ ...good, options: { colour: 'red' } }, /^spec\.options\.colour: /],
      [{ ...good, output: 's3://mill/folder/' }, /^spec\.output: /],
    ];
    for (const [spec, message] of cases)
      await assert.rejects(mesh.client.submitJob({ spec }), { code: 'usage', message });
    await assert.rejects(mesh.client.getJob({ id: '../../x' }), { code: 'not-found' });
    await assert.rejects(
      mesh.client.submitJob({ spec: { ...good, inputs: ['x'.repeat(5 << 20)] } }),
      /larger than max/,
    );
  });

  test('fails a job with what to change, and publishes nothing', async () => {
    cloud.proxy.rule = ({ path }) => (path.includes('/crawl/1.') ? s3Error(403, 'AccessDenied') : undefined);
    const cases = [
      [{ inputs: ['s3://absent/crawl/'] }, /the bucket s3:\/\/absent does not exist; check its name/],
      [{ output: 's3://absent/out.csv' }, /the bucket s3:\/\/absent does not exist/],
      [{ inputs: ['s3://mill/nothing/*'] }, /s3:\/\/mill\/nothing\/\* matches nothing/],
      [{ inputs: ['s3://mill/ready'] }, /s3:\/\/mill\/ready is not a WARC or ARC file/],
      [{}, /access to s3:\/\/mill\/crawl\/1\.warc\.gz was denied; check the AWS credentials/],
    ];
    for (const [change, message] of cases) {
      const spec = { ...backlinksSpec(), ...change };
      const job = await mesh.ended(await mesh.submit(spec));
      assert.match(job.error, message);
      assert.deepEqual(await cloud.s3.keys(keyOf(spec.output)), []);
      await assert.rejects(collect(mesh.client.readResult(job)), { code: 'wrong-state' });
    }
    cloud.proxy.rule = () => undefined;
  });

  test('gives the first job for a repeated request id, and lists jobs newest first', async () => {
    const submit = async () => (await mesh.client.submitJob({ spec: backlinksSpec(), requestId: 'once' })).job.id;
    const ids = await Promise.all([submit(), submit(), submit()]);
    await mesh.ended(ids[0]);
    assert.deepEqual([...ids, await submit()], Array(4).fill(ids[0]));
    const all = (await mesh.client.listJobs({})).jobs.map(({ id }) => id);
    const first = await mesh.client.listJobs({ pageSize: 2 });
    const second = await mesh.client.listJobs({ pageSize: 2, pageToken: first.nextPageToken });
    assert.deepEqual(
      [...first.jobs, ...second.jobs].map(({ id }) => id),
      all.slice(0, 4),
    );
    assert.equal(all[0], ids[0]);
    assert.ok(
      (await mesh.client.listAnalyses({})).analyses.some(({ options }) =>
        options.some(({ name }) => name === 'target'),
      ),
    );
  });

  test('is driven from the command line: submit, status, cancel, resume, watch, result and jobs', async () => {
    const held = gate(IN_STAGE.parse);
    cloud.proxy.rule = held.rule;
    const id = (await cli('submit', 'domains', CRAWL, '--limit', '1')).stdout.trim();
    await held.reached;
    assert.match((await cli('status', id)).stdout, /domains, running[\s\S]*parse +1 +0/);
    assert.equal((await cli('cancel', id)).code, 0);
    assert.equal((await cli('watch', id)).code, 1);
    held.open();
    assert.equal((await cli('resume', id)).code, 0);
    assert.equal((await cli('watch', id)).code, 0);
    assert.equal((await cli('result', id)).stdout, await embedded('domains', CRAWL, '--limit', '1'));
    assert.match((await cli('jobs', '--limit', '1')).stdout, new RegExp(`\n${id} +succeeded +domains`));
  });

  test('serves health and both versions of reflection on every service', async () => {
    const reflection = (version) =>
      `${ROOT}/node_modules/@grpc/reflection/build/proto/grpc/reflection/${version}/reflection.proto`;
    const { grpc } = loadPackageDefinition(loadSync([reflection('v1'), reflection('v1alpha')], { enums: String }));
    for (const { address, role } of mesh.services) {
      assert.equal(await healthOf({ address }), 'SERVING');
      for (const version of ['v1', 'v1alpha']) {
        const client = new grpc.reflection[version].ServerReflection(address, credentials.createInsecure());
        const call = client.serverReflectionInfo();
        call.end({ listServices: '*' });
        const names = (await collect(call))[0].listServicesResponse.service.map(({ name }) => name);
        assert.ok(
          names.includes(role === 'coordinator' ? 'bucketmill.v1.JobService' : 'grpc.health.v1.Health'),
          `${role}: ${names}`,
        );
        client.close();
      }
    }
    const client = new grpc.reflection.v1.ServerReflection(
      mesh.live('coordinator')[0].address,
      credentials.createInsecure(),
    );
    const call = client.serverReflectionInfo();
    call.end({ fileContainingSymbol: 'bucketmill.v1.JobService' });
    const files = (await collect(call))[0].fileDescriptorResponse.fileDescriptorProto;
    client.close();
    assert.match(String(Buffer.concat(files)), /Lists jobs, newest first/);
  });
});
