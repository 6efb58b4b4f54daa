import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider, type MetricReader, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { stateOf } from '../core/job/job-facts.ts';
import { stageName } from '../core/job/tasks.ts';
import { MillError } from '../lib/errors.ts';
import { resourceOf } from '../lib/telemetry/resource.ts';
import { waitAtMost } from '../lib/util/async.ts';
import type { Observer } from './job-run.ts';
import type { Backlog } from './scaling/backlog.ts';

const TASK_SECONDS = [0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000];
const SHUTDOWN_MS = 3000;
const EXPORTERS = {
  'http/protobuf': () => import('@opentelemetry/exporter-metrics-otlp-proto'),
  'http/json': () => import('@opentelemetry/exporter-metrics-otlp-http'),
  grpc: () => import('@opentelemetry/exporter-metrics-otlp-grpc'),
};

/** Every task is reported to a coordinator, so no short-lived worker has to be scraped. */
export interface Metrics extends Observer {
  /** In Prometheus's text format. */
  scrape(): Promise<string>;
  stop(): Promise<void>;
}

export async function startMetrics(backlog: () => Backlog | undefined): Promise<Metrics> {
  const prometheus = new PrometheusExporter({ preventServerStart: true });
  const resource = resourceOf('bucketmill-coordinator');
  const provider = new MeterProvider({ resource, readers: [prometheus, ...(await otlpReaders())] });
  const meter = provider.getMeter('bucketmill');
  const counter = (name: string, unit: string, description: string) =>
    meter.createCounter(`bucketmill.${name}`, { unit, description });
  meter
    .createObservableGauge('bucketmill.backlog', {
      unit: '{task}',
      description: 'Tasks that are waiting, running or sure to come',
    })
    .addCallback((result) => {
      for (const [stage, tasks] of Object.entries(backlog() ?? {})) result.observe(tasks, { stage });
    });
  const times = meter.createHistogram('bucketmill.task.seconds', {
    unit: 's',
    description: 'How long each task took',
    advice: { explicitBucketBoundaries: TASK_SECONDS },
  });
  const cpu = counter('core.seconds', 's', 'CPU time of finished tasks');
  const retries = counter('task.retries', '{attempt}', 'Attempts that came before the one that finished');
  const bytes = counter('bytes', 'By', 'Bytes read, filtered, damaged or written');
  const records = counter('records', '{record}', 'Sound, damaged or cut records');
  const requests = counter('s3.requests', '{request}', 'Requests to S3 by finished tasks');
  const jobs = counter('jobs', '{run}', 'Runs of jobs that began or ended');

  return {
    taskFinished({ result, wasReused }) {
      if (!result) return;
      const { tally, usage, startMs, endMs } = result;
      const stage = { stage: stageName(result.stage), ...(result.phase && { phase: result.phase }) };
      retries.add(usage?.retries ?? 0, stage);
      if (wasReused) return;
      times.record((endMs - startMs) / 1000, stage);
      cpu.add(usage?.coreSeconds ?? 0, stage);
      requests.add(usage?.s3Reads ?? 0, { kind: 'read' });
      requests.add(usage?.s3Writes ?? 0, { kind: 'write' });
      const byteCounts = {
        read: tally?.bytesRead,
        filtered: tally?.bytesFiltered,
        damaged: tally?.bytesDamaged,
        written: tally?.bytesWritten,
      };
      for (const [kind, count] of Object.entries(byteCounts)) bytes.add(Number(count ?? 0), { kind });
      const recordCounts = { sound: tally?.records, damaged: tally?.damaged, cut: tally?.recordsCut };
      for (const [kind, count] of Object.entries(recordCounts)) records.add(Number(count ?? 0), { kind });
    },
    jobChanged: (job) => jobs.add(1, { state: stateOf(job) }),
    scrape: async () => new PrometheusSerializer().serialize((await prometheus.collect()).resourceMetrics),
    stop: () => waitAtMost(SHUTDOWN_MS, provider.shutdown()),
  };
}

/** By the standard variables; none unless they name an endpoint or ask for OTLP. */
async function otlpReaders(): Promise<MetricReader[]> {
  const { env } = process;
  const chosen = env.OTEL_METRICS_EXPORTER;
  const isAsked = chosen
    ? /\botlp\b/.test(chosen)
    : env.OTEL_EXPORTER_OTLP_ENDPOINT || env.OTEL_EXPORTER_OTLP_METRICS_ENDPOINT;
  if (!isAsked || env.OTEL_SDK_DISABLED === 'true') return [];
  const protocol = env.OTEL_EXPORTER_OTLP_METRICS_PROTOCOL || env.OTEL_EXPORTER_OTLP_PROTOCOL || 'http/protobuf';
  if (!Object.hasOwn(EXPORTERS, protocol))
    throw new MillError('usage', `OTEL_EXPORTER_OTLP_PROTOCOL: expected one of ${Object.keys(EXPORTERS).join(', ')}`);
  const { OTLPMetricExporter } = await EXPORTERS[protocol as keyof typeof EXPORTERS]();
  const exportIntervalMillis = Number(env.OTEL_METRIC_EXPORT_INTERVAL) || 60_000;
  const exportTimeoutMillis = Math.min(exportIntervalMillis, 30_000);
  return [
    new PeriodicExportingMetricReader({
      exporter: new OTLPMetricExporter(),
      exportIntervalMillis,
      exportTimeoutMillis,
    }),
  ];
}
