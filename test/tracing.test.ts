import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { bucketmill } from '../tools/harness/process.ts';
import { withServers } from './support/cloud.ts';
import { startCollector } from './support/collector.ts';
import { rawPage } from './support/read.ts';
import { folderOf } from './support/run.ts';
import { startUp } from './support/up.ts';

const input = folderOf({ 'a.warc': Buffer.concat(Array(400).fill(rawPage('<p>'))) });
const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';
const CALLER = 'b7ad6b7169203331';
const KIND = { server: 2, client: 3, producer: 4, consumer: 5 };

async function run(args, env) {
  const { code, stderr } = await bucketmill(['run', 'domains', input, ...args], { env });
  assert.equal(code, 0, stderr);
}

describe('a traced mesh', withServers, () => {
  test("one trace runs from the caller through all five services, and a large stage's other tasks link to it", async (t) => {
    const { spans, metrics, paths, env } = await startCollector(t);
    const { child, address } = await startUp(t, { env });
    await run(['--split-size', '200', '--server', address], { ...env, TRACEPARENT: `00-${TRACE_ID}-${CALLER}-01` });
    await bucketmill(['cancel', 'no-such-job', '--server', address]);
    await child.stop('SIGTERM');

    const ours = spans.filter(({ traceId }) => traceId === TRACE_ID);
    assert.deepEqual(
      [...new Set(ours.map(({ service }) => service))].sort(),
      ['aggregator', 'cli', 'coordinator', 'lister', 'parser', 'publisher'].map((role) => `bucketmill-${role}`),
    );
    const parentOf = ({ parentSpanId }) => ours.find(({ spanId }) => spanId === parentSpanId);
    assert.deepEqual(
      ours.filter((span) => !parentOf(span)).map(({ parentSpanId }) => parentSpanId),
      [CALLER],
    );
    const parsing = spans.filter(({ name }) => name === 'process bucketmill.tasks.parse');
    const linked = parsing.filter(({ traceId }) => traceId !== TRACE_ID);
    assert.ok(parsing.length - linked.length <= 300 && linked.length > 50);
    assert.ok(linked.every(({ links }) => links[0].traceId === TRACE_ID));
    assert.deepEqual([...paths].sort(), ['/v1/metrics', '/v1/traces']);

    const processed = ours.find(({ name }) => name === 'process bucketmill.tasks.parse');
    const messaging = ({ kind, attributes }) => [
      kind,
      ...['system', 'operation.name', 'operation.type', 'destination.name'].map(
        (key) => attributes[`messaging.${key}`],
      ),
    ];
    assert.deepEqual([parentOf(processed), processed].map(messaging), [
      [KIND.producer, 'nats', 'send', 'send', 'bucketmill.tasks.parse'],
      [KIND.consumer, 'nats', 'process', 'process', 'bucketmill.tasks.parse'],
    ]);
    const phases = new Set(ours.map(({ attributes }) => attributes['bucketmill.task.phase']));
    assert.ok(
      ['merge 1', 'round 1', 'join'].every((phase) => phases.has(phase)),
      [...phases].join(),
    );
    for (const method of ['bucketmill.v1.JobService/SubmitJob', 'bucketmill.v1.TaskService/FinishTask']) {
      const served = ours.find(({ name, kind }) => name === method && kind === KIND.server);
      const rpc = { 'rpc.system.name': 'grpc', 'rpc.method': method, 'rpc.status_code': 'OK' };
      const server = { 'server.address': '127.0.0.1', 'server.port': Number(address.split(':')[1]) };
      assert.deepEqual(served.attributes, rpc);
      assert.deepEqual([parentOf(served).kind, parentOf(served).attributes], [KIND.client, { ...rpc, ...server }]);
    }
    // The caller's mistake is no error of the server's.
    const refused = spans.find(({ name }) => name.endsWith('/CancelJob'));
    assert.deepEqual([refused.attributes['rpc.status_code'], refused.status.code], ['NOT_FOUND', 0]);

    const instances = new Map(ours.map(({ service, resource }) => [service, resource['service.instance.id']]));
    assert.equal(new Set(instances.values()).size, 6);
    assert.equal(metrics[0].resource['service.instance.id'], instances.get('bucketmill-coordinator'));
    const units = Object.fromEntries(metrics.map(({ name, unit }) => [name, unit]));
    assert.deepEqual([units['bucketmill.task.seconds'], units['bucketmill.bytes']], ['s', 'By']);
    assert.ok(Object.values(units).every(Boolean));
  });

  test("an untraced caller leaves the choice to the mesh's sampler, and B3 is followed when it is asked for", async (t) => {
    const { spans, env } = await startCollector(t);
    const { child, address } = await startUp(t, {
      env: {
        ...env,
        OTEL_TRACES_SAMPLER: 'parentbased_always_off',
        OTEL_PROPAGATORS: 'tracecontext,b3',
        OTEL_SERVICE_NAME: 'mill',
      },
    });
    await run(['--server', address]);
    await run(['--server', address], { B3: `${TRACE_ID}-${CALLER}-1` });
    await child.stop('SIGTERM');
    assert.deepEqual([...new Set(spans.map(({ traceId, service }) => `${service} ${traceId}`))], [`mill ${TRACE_ID}`]);
    assert.ok(spans.some(({ name }) => name === 'process bucketmill.tasks.publish'));
  });
});
