import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { pythonPackages } from '../../tools/servers/install.ts';
import { rawPage } from '../support/read.ts';
import { folderOf } from '../support/run.ts';
import { startUp } from '../support/up.ts';

test('a Python client, generated from our protos, submits, watches and reads a result', async (t) => {
  const BUCKETMILL_TOKEN = 'python-token';
  const generated = temporaryFolder();
  const env = { BUCKETMILL_TOKEN, PYTHONPATH: `${await pythonPackages(['grpcio-tools==1.76.0'])}:${generated}` };
  const python = (...args) => finish(new Child('python3', args, { env, cwd: ROOT }));
  const protos = ['job', 'job_service'].map((name) => `proto/bucketmill/v1/${name}.proto`);
  assert.equal(
    (
      await python(
        '-m',
        'grpc_tools.protoc',
        '-Iproto',
        `--python_out=${generated}`,
        `--grpc_python_out=${generated}`,
        ...protos,
      )
    ).code,
    0,
  );

  const { address } = await startUp(t, { env: { BUCKETMILL_TOKEN } });
  const crawl = folderOf({
    'a.warc': Buffer.concat(['a.org', 'b.org', 'b.org'].map((host) => rawPage('', { url: `http://${host}/` }))),
  });
  const { stdout, stderr } = await python('examples/python/client.py', address, crawl);
  assert.equal(stdout, 'domain,count\nb.org,2\na.org,1\n', stderr);
  assert.match(stderr, /^(\d+) of \1 bytes\n$/m);
  assert.match((await python('examples/python/client.py', address, `${crawl}/none`)).stderr, /matches nothing/);
});
