import { serveHttp } from '../../tools/servers/http.ts';

const plain = (attributes) => Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

/** Receives traces and metrics by OTLP, as JSON. */
export async function startCollector(t) {
  const received = { spans: [], metrics: [], paths: new Set() };
  const server = await serveHttp(async (request, response) => {
    received.paths.add(request.url);
    const { resourceSpans = [], resourceMetrics = [] } = JSON.parse(Buffer.concat(await request.toArray()));
    for (const {
      resource: { attributes },
      scopeSpans = [],
      scopeMetrics = [],
    } of [...resourceSpans, ...resourceMetrics]) {
      const resource = plain(attributes);
      for (const span of scopeSpans.flatMap(({ spans }) => spans))
        received.spans.push({
          ...span,
          attributes: plain(span.attributes),
          resource,
          service: resource['service.name'],
        });
      for (const metric of scopeMetrics.flatMap(({ metrics }) => metrics))
        received.metrics.push({ ...metric, resource });
    }
    response.end('{}');
  });
  t.after(() => server.stop());
  return { ...received, env: { OTEL_EXPORTER_OTLP_ENDPOINT: server.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' } };
}
