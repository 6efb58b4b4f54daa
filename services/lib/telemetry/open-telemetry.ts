import {
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import { core, NodeSDK, resources } from '@opentelemetry/sdk-node';
import { waitAtMost } from '../util/async.ts';
import type { TraceContext, Tracer } from './tracer.ts';

const SHUTDOWN_MS = 3000;
const KINDS = {
  server: SpanKind.SERVER,
  client: SpanKind.CLIENT,
  consumer: SpanKind.CONSUMER,
  internal: SpanKind.INTERNAL,
};

export function startOpenTelemetry(serviceName: string): Tracer {
  // The SDK would otherwise export empty logs to the same endpoint.
  process.env.OTEL_LOGS_EXPORTER ??= 'none';
  process.env.OTEL_BSP_SCHEDULE_DELAY ??= '1000';
  // No cloud detectors, which call metadata addresses, and no process detector, which records the arguments.
  const sdk = new NodeSDK({
    serviceName,
    // Coordinators export the metrics, through a provider of their own.
    metricReaders: [],
    resourceDetectors: [resources.envDetector, resources.hostDetector],
  });
  sdk.start();
  const tracer = trace.getTracer('bucketmill');
  const propagator = new core.W3CTraceContextPropagator();
  return {
    start(name, { kind, parent, isLinked, attributes, startMs }) {
      const parentContext = propagator.extract(ROOT_CONTEXT, parent, defaultTextMapGetter);
      const linked = isLinked ? trace.getSpanContext(parentContext) : undefined;
      const options = { kind: KINDS[kind], attributes, startTime: startMs, links: linked && [{ context: linked }] };
      const span = tracer.startSpan(name, options, isLinked ? ROOT_CONTEXT : parentContext);
      const context: TraceContext = {};
      propagator.inject(trace.setSpan(ROOT_CONTEXT, span), context, defaultTextMapSetter);
      return {
        context,
        end(outcome = {}) {
          if (outcome.attributes) span.setAttributes(outcome.attributes);
          if (outcome.error) span.setStatus({ code: SpanStatusCode.ERROR, message: outcome.error });
          span.end();
        },
      };
    },
    shutdown: () => waitAtMost(SHUTDOWN_MS, sdk.shutdown()),
  };
}
