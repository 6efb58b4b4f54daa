import { isIP } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import {
  connect,
  DiscardPolicy,
  Events,
  type JetStreamClient,
  type JetStreamManager,
  type NatsConnection,
  type NatsError,
  nanos,
  RetentionPolicy,
  type StreamConfig,
} from 'nats';
import { MillError, messageOf } from '../../errors.ts';
import { type RetryPolicy, retry } from '../../util/retry.ts';
import { STAGE_NAMES, type StageName } from '../../work/tasks.ts';

export interface NatsSettings {
  /** Addresses may hold a user and password, or a token. */
  servers: string[];
  /** Used when the addresses hold no credentials. */
  token?: string;
  replicas: number;
  leaseMs: number;
  tls?: { caFile?: string; certFile?: string; keyFile?: string };
}

export const LOG_STREAM = 'BUCKETMILL_LOG';
export const taskStream = (stage: StageName): string => `BUCKETMILL_${stage.toUpperCase()}`;

const REQUEST_TIMEOUT_MS = 2000;
/** Long enough for a restart or a leader election. */
const RETRIES: RetryPolicy = { attempts: 20, firstDelayMs: 100, maxDelayMs: 1000 };
const MAX_MESSAGES = 20_000_000;
const STREAM_NAME_IN_USE = 10058;

export function apiErrorCode(error: unknown): number | undefined {
  return (error as NatsError).api_error?.err_code;
}

function open(settings: Omit<NatsSettings, 'leaseMs'>): Promise<NatsConnection> {
  const urls = settings.servers.map((server) => new URL(server.includes('://') ? server : `nats://${server}`));
  const [user = '', pass = ''] = [urls[0]?.username, urls[0]?.password].map((part) => decodeURIComponent(part ?? ''));
  const servers = urls.map(({ host }) => host);
  const isSecure = settings.tls !== undefined || urls[0]?.protocol === 'tls:';
  const addresses = urls.map(({ hostname }) => hostname.replace(/^\[|\]$/g, '')).filter((host) => isIP(host));
  const tls = {
    ...settings.tls,
    // The client gives TLS no name for a server that it knows by its address, and Node then expects localhost.
    checkServerIdentity: (name: string, certificate: PeerCertificate): Error | undefined =>
      name === 'localhost' && addresses.some((address) => !checkServerIdentity(address, certificate))
        ? undefined
        : checkServerIdentity(name, certificate),
  };
  return connect({
    servers,
    ...(pass ? { user, pass } : { token: user || settings.token }),
    tls: isSecure ? tls : undefined,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 3000,
    noAsyncTraces: true,
  }).catch((error) => {
    const code = ['CONNECTION_REFUSED', 'TIMEOUT'].includes(error.code) ? 'unavailable' : 'failed';
    const advice =
      error.code === 'AUTHORIZATION_VIOLATION'
        ? 'check BUCKETMILL_TOKEN, or the credentials in --nats'
        : 'check --nats';
    throw new MillError(code, `cannot connect to NATS at ${servers.join(', ')}: ${messageOf(error)}; ${advice}`);
  });
}

/** Describes a server that a mesh could use, and changes nothing on it. */
export async function probeNats(settings: Omit<NatsSettings, 'leaseMs'>): Promise<string> {
  const connection = await open(settings);
  const { version = '', jetstream } = connection.info ?? {};
  await connection.close();
  const [major = 0, minor = 0, patch = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
  if (major * 1e6 + minor * 1e3 + patch < 2_009_010)
    throw new MillError('failed', `version ${version} is too old; upgrade to 2.9.10 or later`);
  if (!jetstream) throw new MillError('failed', 'JetStream is off; start nats-server with -js');
  return `version ${version}, with JetStream`;
}

/** A connection that never gives up, with the streams made again whenever they may have been lost. */
export class NatsLink {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly settings: NatsSettings;
  readonly #reconnectListeners = new Set<() => void>();
  #streams: Promise<void> | undefined;

  static async connect(settings: NatsSettings): Promise<NatsLink> {
    const connection = await retry(RETRIES, () => open(settings));
    const manager = await connection.jetstreamManager({ timeout: REQUEST_TIMEOUT_MS, checkAPI: false });
    const link = new NatsLink(connection, manager, settings);
    await link
      .run(async () => {})
      .catch(async (error) => {
        await connection.close();
        throw error;
      });
    return link;
  }

  private constructor(connection: NatsConnection, manager: JetStreamManager, settings: NatsSettings) {
    this.connection = connection;
    this.client = manager.jetstream();
    this.manager = manager;
    this.settings = settings;
    void this.#watchStatus();
  }

  /** Runs a JetStream operation, which must be safe to repeat. */
  run<T>(operation: () => Promise<T>): Promise<T> {
    return retry(RETRIES, async () => {
      try {
        this.#streams ??= this.#createStreams();
        await this.#streams;
        return await operation();
      } catch (error) {
        this.#streams = undefined;
        const code = this.connection.isClosed() ? 'failed' : 'unavailable';
        throw new MillError(code, `NATS JetStream did not answer as expected: ${messageOf(error)}`, { cause: error });
      }
    });
  }

  /** Returns the function that removes the listener. */
  onReconnect(listener: () => void): () => void {
    this.#reconnectListeners.add(listener);
    return () => this.#reconnectListeners.delete(listener);
  }

  async #watchStatus(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type !== Events.Reconnect) continue;
      this.#streams = undefined;
      for (const listener of this.#reconnectListeners) listener();
    }
  }

  async #createStreams(): Promise<void> {
    // At the limit, refuse new messages: the default would silently delete unfinished tasks.
    const shared = { discard: DiscardPolicy.New, max_msgs: MAX_MESSAGES, num_replicas: this.settings.replicas };
    const streams: Partial<StreamConfig>[] = [
      ...STAGE_NAMES.map((stage) => ({
        name: taskStream(stage),
        subjects: [`bucketmill.tasks.${stage}.*`],
        retention: RetentionPolicy.Workqueue,
        duplicate_window: nanos(120_000),
      })),
      { name: LOG_STREAM, subjects: ['bucketmill.log.*'] },
    ];
    for (const stream of streams) {
      await this.manager.streams.add({ ...shared, ...stream }).catch((error) => {
        if (apiErrorCode(error) !== STREAM_NAME_IN_USE) throw error;
      });
    }
  }
}
