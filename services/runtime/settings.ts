import {
  flagName,
  isList,
  items,
  type OptionSpecs,
  type OptionValues,
  option,
  parseOptions,
  withDefault,
} from '../core/analysis/options.ts';
import { normalizeAddress } from '../lib/store/address.ts';
import { LOG_LEVELS } from '../lib/telemetry/log.ts';
import { MiB } from '../lib/util/units.ts';
import { expandList } from './list-arguments.ts';

/** The flags that were given, by kebab-case name, as text. */
export type Flags = Record<string, string>;

export const DEFAULT_PORT = 50051;
export const DEFAULT_PAGE_PORT = 50080;
export const MEMORY_PER_CORE_BYTES = 512 * MiB;

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) < 65536) return Number(text);
  throw new Error(`expected a port from 0 to 65535, not ${JSON.stringify(text)}`);
}

function parseWorkDir(text: string): string {
  const url = normalizeAddress(text);
  if (url.startsWith('http')) throw new Error('expected a folder or an s3:// prefix');
  return url;
}

function parseTraceUrl(text: string): string {
  if (text.includes('{id}')) return option.httpUrl('').parse(text) as string;
  throw new Error('expected an http:// or https:// address with {id} in it');
}

function parseNatsUrls(text: string): string[] {
  const urls = text.split(',').map((url) => (url.includes('://') ? url.trim() : `nats://${url.trim()}`));
  if (urls.every((url) => /^(nats|tls):\/\/./.test(url) && URL.canParse(url))) return urls;
  throw new Error('expected nats://host:port or tls://host:port, with commas between several');
}

function parseMeshName(text: string): string {
  if (/^[a-z0-9][a-z0-9-]{0,31}$/.test(text)) return text;
  throw new Error(`expected up to 32 lower-case letters, digits and hyphens, not ${JSON.stringify(text)}`);
}

const listOf = (description: string, parse: (text: string) => unknown) =>
  option.custom('A,B', description, (text) => {
    for (const item of items(text)) parse(item);
    return items(text);
  });

const TLS_SETTINGS = {
  tlsCa: option.text('FILE', "use TLS, and trust this authority for servers' certificates"),
  tlsCert: option.text('FILE', 'use TLS, with this certificate'),
  tlsKey: option.text('FILE', "the certificate's private key"),
  tlsServerName: option.text('NAME', "the name in servers' certificates, when it is not their address"),
};

export const CLIENT_SETTINGS = {
  server: option.text(
    'HOST:PORT',
    `a mesh's coordinator (usually 127.0.0.1:${DEFAULT_PORT}); its token is read from BUCKETMILL_TOKEN`,
  ),
  tls: option.switch("use TLS, and trust the system's authorities"),
  ...TLS_SETTINGS,
};

export const REPORT_SETTINGS = {
  report: option.text('FILE', 'write what was read, skipped and written, as JSON'),
};

export const PLUGIN_SETTINGS = {
  plugins: listOf('files of your own analyses, or folders of them', String),
};

const STORE_SETTINGS = {
  workDir: option.custom('DIR', 'the work store: a folder or an s3:// prefix', parseWorkDir),
  workEndpoint: option.httpUrl('the S3 endpoint of the work store'),
  workRegion: option.text('REGION', 'the S3 region of the work store'),
  workProfile: option.text('PROFILE', 'the AWS profile for the work store'),
};

const WORK_SETTINGS = {
  ...PLUGIN_SETTINGS,
  ...STORE_SETTINGS,
  workers: option.count('cores to use (default: all)'),
  keepWorkHours: withDefault(option.positive('HOURS', 'how long the files of an unfinished job are kept'), '168'),
  keepJobHours: withDefault(option.positive('HOURS', 'how long an ended job can be listed and looked up'), '2160'),
  maxAttempts: withDefault(option.count('attempts that a task may spoil before its job fails'), '5'),
};

export const RUN_SETTINGS = {
  ...REPORT_SETTINGS,
  quiet: option.switch('print only errors, and what may make the answer wrong'),
  ...WORK_SETTINGS,
  logLevel: withDefault(option.choice(LOG_LEVELS, 'JSON logs on standard error'), 'silent'),
};

const NATS_SETTINGS = {
  nats: option.custom('URLS', 'the NATS servers', parseNatsUrls),
  natsReplicas: option.choice(
    ['1', '3', '5'],
    'copies of each JetStream stream, which a coordinator changes as it starts (default: as they are, or 1)',
  ),
  natsTlsCa: option.text('FILE', "trust this authority for NATS's certificate"),
  natsTlsCert: option.text('FILE', 'a client certificate for NATS'),
  natsTlsKey: option.text('FILE', "that certificate's private key"),
};

const MESH_SETTINGS = {
  host: withDefault(
    option.text('ADDRESS', 'where to listen; any but loopback needs a token or --tls-client-ca'),
    '127.0.0.1',
  ),
  port: option.custom(
    'PORT',
    `the gRPC port (default: ${DEFAULT_PORT} for a coordinator, any free one for a worker)`,
    parsePort,
  ),
  pagePort: option.custom(
    'PORT',
    `a coordinator's port for the job page and /metrics (default: ${DEFAULT_PAGE_PORT}, or any free one)`,
    parsePort,
  ),
  traceUrl: option.custom(
    'URL',
    "where the page links to a job's trace, such as http://localhost:16686/trace/{id}",
    parseTraceUrl,
  ),
  cloudwatchFleet: option.text('NAME', "publish each service's backlog to CloudWatch, with this as its Fleet"),
  cloudwatchSeconds: withDefault(option.positive('SECONDS', 'how often the backlog is published'), '30'),
  mesh: option.custom(
    'NAME',
    'keeps this mesh apart from others on the same NATS account (default: default)',
    parseMeshName,
  ),
  ...NATS_SETTINGS,
  ...WORK_SETTINGS,
  memory: option.bytes('memory for each service (default: 512MB for each core)', 16 * MiB),
  leaseSeconds: withDefault(
    option.positive('SECONDS', "how long a silent worker's task waits before another takes it"),
    '10',
  ),
  ...TLS_SETTINGS,
  tlsClientCa: option.text('FILE', 'take only clients whose certificates this authority signed'),
  allowRead: listOf('folders and s3:// or https:// prefixes that jobs may read', normalizeAddress),
  allowWrite: listOf('folders and s3:// prefixes that jobs may write', normalizeAddress),
  allowEndpoint: listOf('S3 endpoints that jobs may name', option.httpUrl('').parse),
  allowProfile: listOf('AWS profiles that jobs may name', String),
  logLevel: withDefault(option.choice(LOG_LEVELS, 'JSON logs on standard error'), 'info'),
};

export const SERVE_SETTINGS = {
  ...MESH_SETTINGS,
  advertiseHost: option.text(
    'HOST',
    'where other services reach this one (default: --host, or the first network address)',
  ),
  machineName: option.text(
    'NAME',
    'what a worker calls its machine; --scale-fleet needs its instance id (default: the host name)',
  ),
  scaleFleet: option.text('NAME', 'a coordinator sizes the Auto Scaling groups whose tag bucketmill:fleet is this'),
  scaleSeconds: withDefault(option.positive('SECONDS', 'how often the groups are sized'), '10'),
  scaleIdleSeconds: withDefault(
    option.positive('SECONDS', 'how long a machine that is not needed has no task before it is ended'),
    '300',
  ),
  watchSpot: option.switch('poll the EC2 metadata service, and stop on a Spot notice'),
};

export const ESTIMATE_SETTINGS = {
  cores: option.custom('A,B', 'the fleet sizes to give, in cores (default: those at hand, 16, 64, 256, 1024)', (text) =>
    items(text).map((item) => option.count('').parse(item) as number),
  ),
};

export const DOCTOR_SETTINGS = { ...STORE_SETTINGS, ...NATS_SETTINGS, ...CLIENT_SETTINGS };

export const UP_SETTINGS = {
  ...MESH_SETTINGS,
  natsPort: option.custom('PORT', 'the port of the nats-server that it starts (default: any free one)', parsePort),
  listers: withDefault(option.count('lister processes', 0), '1'),
  parsers: withDefault(option.count('parser processes', 0), '1'),
  aggregators: withDefault(option.count('aggregator processes', 0), '1'),
  publishers: withDefault(option.count('publisher processes', 0), '1'),
};

export type ClientSettings = OptionValues<typeof CLIENT_SETTINGS>;
export type WorkSettings = OptionValues<typeof WORK_SETTINGS>;
export type DoctorSettings = OptionValues<typeof DOCTOR_SETTINGS>;
export type RunSettings = OptionValues<typeof RUN_SETTINGS>;
export type ServeSettings = OptionValues<typeof SERVE_SETTINGS>;

export function retentionOf({ keepWorkHours, keepJobHours }: WorkSettings): { keepWorkMs: number; keepJobMs: number } {
  return { keepWorkMs: keepWorkHours * 3_600_000, keepJobMs: keepJobHours * 3_600_000 };
}

export function variableName(flag: string): string {
  return `BUCKETMILL_${flag.replaceAll('-', '_').toUpperCase()}`;
}

/** Each from its flag, or else from its BUCKETMILL_* variable. */
export function readSettings<Specs extends OptionSpecs>(specs: Specs, flags: Flags): OptionValues<Specs> {
  const texts = Object.fromEntries(
    Object.entries(specs).map(([key, spec]) => {
      const name = flagName(key);
      const text = flags[name] ?? (process.env[variableName(name)] || undefined);
      return [name, text && isList(spec) ? expandList(text, { maxBytes: Number.POSITIVE_INFINITY }) : text];
    }),
  );
  return parseOptions(specs, texts, (name) => (name in flags ? `--${name}` : variableName(name)));
}
