import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bucketmill, Child, finish, freePorts, until } from '../../tools/harness/process.ts';
import { lacking, toolPath } from '../../tools/servers/install.ts';
import { CRAWL, startCloud } from '../support/cloud.ts';
import { folderOf } from '../support/run.ts';
import { startUp } from '../support/up.ts';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';

async function startJaeger(t) {
  const [otlp, query, queryGrpc] = await freePorts(3);
  const config = {
    service: {
      extensions: ['jaeger_storage', 'jaeger_query'],
      pipelines: { traces: { receivers: ['otlp'], exporters: ['jaeger_storage_exporter'] } },
      telemetry: { metrics: { level: 'none' } },
    },
    extensions: {
      jaeger_storage: { backends: { memory: { memory: { max_traces: 1000 } } } },
      jaeger_query: {
        storage: { traces: 'memory' },
        http: { endpoint: `127.0.0.1:${query}` },
        grpc: { endpoint: `127.0.0.1:${queryGrpc}` },
      },
    },
    receivers: { otlp: { protocols: { http: { endpoint: `127.0.0.1:${otlp}` } } } },
    exporters: { jaeger_storage_exporter: { trace_storage: 'memory' } },
  };
  const cwd = folderOf({ 'config.yaml': JSON.stringify(config) });
  const jaeger = new Child(toolPath('jaeger'), ['--config', 'config.yaml'], {
    cwd,
    env: { OTEL_TRACES_SAMPLER: 'always_off' },
  });
  t.after(() => jaeger.stop());
  await jaeger.says(/Everything is ready/);
  return { otlp: `http://127.0.0.1:${otlp}`, query: `http://127.0.0.1:${query}` };
}

test('grpcurl runs a job on `up`, and Jaeger shows its trace', {
  skip: lacking('nats-server', 'weed', 'grpcurl', 'jaeger'),
}, async (t) => {
  const [cloud, jaeger] = await Promise.all([startCloud(), startJaeger(t)]);
  t.after(() => cloud.stop());
  const { address } = await startUp(t, { env: { ...cloud.env, OTEL_EXPORTER_OTLP_ENDPOINT: jaeger.otlp } });
  const grpcurl = (flags, ...rest) =>
    finish(new Child(toolPath('grpcurl'), ['-plaintext', ...flags, address, ...rest]));
  const call = (method, request, ...flags) =>
    grpcurl([...flags, '-d', JSON.stringify(request)], `bucketmill.v1.JobService/${method}`);

  assert.match((await grpcurl([], 'list')).stdout, /bucketmill\.v1\.JobService\n/);
  assert.match((await grpcurl([], 'grpc.health.v1.Health/Check')).stdout, /SERVING/);
  assert.match(
    (await call('SubmitJob', { spec: { analysis: 'domains' } })).stderr,
    /InvalidArgument\s+Message: spec\.inputs/,
  );

  const spec = { analysis: 'domains', inputs: [CRAWL], options: { limit: '10' }, output: 's3://mill/results/top.csv' };
  const { job } = JSON.parse(
    (await call('SubmitJob', { spec }, '-H', `traceparent: 00-${TRACE_ID}-00f067aa0ba902b7-01`)).stdout,
  );
  assert.equal(job.state, 'JOB_STATE_RUNNING');
  assert.equal((await call('WatchJob', { id: job.id })).stdout.match(/JOB_STATE_\w+/g).at(-1), 'JOB_STATE_SUCCEEDED');

  const embedded = await bucketmill(['run', 'domains', CRAWL, '--limit', '10', '-o', '-'], { env: cloud.env });
  assert.deepEqual(await cloud.s3.keys('results/'), ['results/top.csv']);
  assert.equal((await cloud.s3.get('results/top.csv')).toString(), embedded.stdout);
  assert.equal(atob(JSON.parse((await call('ReadResult', { id: job.id })).stdout).data), embedded.stdout);

  const services = await until('all five services in the trace', async () => {
    const { data } = await (await fetch(`${jaeger.query}/api/traces/${TRACE_ID}`)).json();
    const names = new Set(Object.values(data?.[0]?.processes ?? {}).map(({ serviceName }) => serviceName));
    return names.size === 5 && [...names].sort();
  });
  assert.deepEqual(
    services,
    ['aggregator', 'coordinator', 'lister', 'parser', 'publisher'].map((role) => `bucketmill-${role}`),
  );
});
