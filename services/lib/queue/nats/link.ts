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

/** A connection that never gives up, with the streams made again whenever they may have been lost. */
export class NatsLink {
  readonly connection: NatsConnection;
  readonly client: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly settings: NatsSettings;
  readonly #reconnectListeners = new Set<() => void>();
  #streams: Promise<void> | undefined;

  static async connect(settings: NatsSettings): Promise<NatsLink> {
    const urls = settings.servers.map((server) => new URL(server.includes('://') ? server : `nats://${server}`));
    const [user = '', pass = ''] = [urls[0]?.username, urls[0]?.password].map((part) => decodeURIComponent(part ?? ''));
    const servers = urls.map(({ host }) => host);
    const options = {
      servers,
      ...(pass ? { user, pass } : { token: user || settings.token }),
      tls: settings.tls ?? (urls[0]?.protocol === 'tls:' ? {} : undefined),
      maxReconnectAttempts: -1,
      reconnectTimeWait: 250,
      pingInterval: 3000,
      noAsyncTraces: true,
    };
    const connection = await retry(RETRIES, () =>
      connect(options).catch((error) => {
        const code = ['CONNECTION_REFUSED', 'TIMEOUT'].includes(error.code) ? 'unavailable' : 'failed';
        throw new MillError(code, `cannot connect to NATS at ${servers.join(', ')}: ${messageOf(error)}; check --nats`);
      }),
    );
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
