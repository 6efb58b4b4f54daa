import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { bucketmill, until } from '../tools/harness/process.ts';
import { serveHttp } from '../tools/servers/http.ts';
import { withServers } from './support/cloud.ts';
import { rawPage } from './support/read.ts';
import { folderOf } from './support/run.ts';
import { startUp } from './support/up.ts';

const input = folderOf({ 'a.warc': Buffer.concat(Array(400).fill(rawPage('<p>'))) });
const TRACE_ID = '0af7651916cd43dd8448eb211c80319c';

test('up restarts whatever dies, and stops it all on SIGTERM', {
  skip: withServers.skip || (process.platform !== 'linux' && 'needs /proc'),
}, async (t) => {
  const { child, address, childIds } = await startUp(t, { env: { BUCKETMILL_TOKEN: 'a$token' } });
  const first = childIds();
  assert.equal(first.length, 6);
  for (const pid of first) process.kill(pid, 'SIGKILL');
  await until('five services to be ready again', () => child.stderr.match(/service ready/g).length >= 10);
  const { stdout } = await bucketmill(['run', 'domains', input, '-o', '-', '--server', address], {
    env: { BUCKETMILL_TOKEN: 'a$token' },
  });
  assert.equal(stdout, 'domain,count\nexample.org,400\n');
  const second = childIds();
  assert.equal(await child.stop('SIGTERM'), 0);
  assert.deepEqual(
    second.filter((pid) => existsSync(`/proc/${pid}`)),
    [],
  );
});

test(
  "one trace runs from the caller through all five services, and a large stage's other tasks link to it",
  withServers,
  async (t) => {
    const spans = [];
    const paths = new Set();
    const collector = await serveHttp(async (request, response) => {
      paths.add(request.url);
      const { resourceSpans = [] } = JSON.parse(Buffer.concat(await request.toArray()));
      for (const { resource, scopeSpans } of resourceSpans) {
        const service = resource.attributes.find(({ key }) => key === 'service.name').value.stringValue;
        spans.push(...scopeSpans.flatMap((scope) => scope.spans.map((span) => ({ ...span, service }))));
      }
      response.end('{}');
    });
    t.after(() => collector.stop());
    const { child, address } = await startUp(t, {
      env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },
    });
    const env = { TRACEPARENT: `00-${TRACE_ID}-b7ad6b7169203331-01` };
    assert.equal(
      (await bucketmill(['run', 'domains', input, '--split-size', '200', '--server', address], { env })).code,
      0,
    );
    await child.stop('SIGTERM');

    const ours = spans.filter(({ traceId }) => traceId === TRACE_ID);
    const roles = ['aggregator', 'coordinator', 'lister', 'parser', 'publisher'];
    assert.deepEqual(
      [...new Set(ours.map(({ service }) => service))].sort(),
      roles.map((role) => `bucketmill-${role}`),
    );
    const ids = new Set(['b7ad6b7169203331', ...ours.map(({ spanId }) => spanId)]);
    assert.deepEqual(
      ours.filter(({ parentSpanId }) => !ids.has(parentSpanId)),
      [],
    );
    const parsing = spans.filter(({ service }) => service === 'bucketmill-parser');
    const linked = parsing.filter(({ traceId }) => traceId !== TRACE_ID);
    assert.ok(parsing.length - linked.length <= 300 && linked.length > 50);
    assert.ok(linked.every(({ links }) => links[0].traceId === TRACE_ID));
    paths.delete('/v1/metrics');
    assert.deepEqual([...paths], ['/v1/traces']);
  },
);
