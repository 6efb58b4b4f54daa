import { fromBinary, toBinary } from '@bufbuild/protobuf';
import type { KV } from 'nats';
import { type RunEvent, RunEventSchema } from '../../messages.ts';
import { observed, pause } from '../../util/async.ts';
import { type RunKey, runName } from '../../work/tasks.ts';
import type { Following, RunLogs } from '../bus.ts';
import { apiErrorCode, LOG_STREAM, type NatsLink } from './link.ts';

const CAS_CONFLICTS = [10071, 10164];
const MAX_CAS_TRIES = 50;
const REPLAY_BATCH = 2000;

const logSubject = (run: RunKey): string => `bucketmill.log.${runName(run)}`;
const announcementSubject = (run: RunKey): string => `bucketmill.announce.${runName(run)}`;

export class NatsRunLogs implements RunLogs {
  readonly #link: NatsLink;
  #clocks: KV | undefined;

  constructor(link: NatsLink) {
    this.#link = link;
    link.onReconnect(() => {
      this.#clocks = undefined;
    });
  }

  async append(run: RunKey, event: RunEvent): Promise<void> {
    const bytes = toBinary(RunEventSchema, event);
    await this.#link.run(() => this.#link.client.publish(logSubject(run), bytes));
  }

  announce(run: RunKey, event: RunEvent): void {
    this.#link.connection.publish(announcementSubject(run), toBinary(RunEventSchema, event));
  }

  /** New events come by plain subscription; the stream fills in the past, and any gap in the connection. */
  async follow(run: RunKey, onEvent: (event: RunEvent) => void): Promise<Following> {
    const onBytes = (bytes: Uint8Array): void => onEvent(fromBinary(RunEventSchema, bytes));
    const subscriptions = [logSubject(run), announcementSubject(run)].map((subject) =>
      this.#link.connection.subscribe(subject, { callback: (error, message) => error || onBytes(message.data) }),
    );
    const replay = (): Promise<void> => this.#link.run(() => this.#replay(run, onBytes));
    const stopReplaying = this.#link.onReconnect(() => void observed(replay()));
    const stop = (): void => {
      stopReplaying();
      for (const subscription of subscriptions) subscription.unsubscribe();
    };
    await replay().catch((error) => {
      stop();
      throw error;
    });
    return { replay, stop };
  }

  reserve(run: RunKey, durationMs: number): Promise<number> {
    const key = runName(run);
    const { client, settings } = this.#link;
    return this.#link.run(async () => {
      // Direct gets may come from a follower that has not seen the last write.
      const options = { allow_direct: false, ttl: 24 * 3_600_000, replicas: settings.replicas };
      this.#clocks ??= await client.views.kv('BUCKETMILL_CLOCKS', options);
      const clocks = this.#clocks;
      for (let tries = 1; ; tries++) {
        const entry = await clocks.get(key);
        const startMs = Math.max(Date.now(), Number(entry?.string() ?? 0));
        try {
          await clocks.put(key, String(startMs + durationMs), { previousSeq: entry?.revision ?? 0 });
          return Math.max(0, startMs - Date.now());
        } catch (error) {
          if (!CAS_CONFLICTS.includes(apiErrorCode(error) ?? 0) || tries === MAX_CAS_TRIES) throw error;
          await pause(Math.random() * tries * 2);
        }
      }
    });
  }

  async discard(run: RunKey): Promise<void> {
    await this.#link.run(() => this.#link.manager.streams.purge(LOG_STREAM, { filter: logSubject(run) }));
  }

  async #replay(run: RunKey, onBytes: (bytes: Uint8Array) => void): Promise<void> {
    const { manager, client } = this.#link;
    const { state } = await manager.streams.info(LOG_STREAM, { subjects_filter: logSubject(run) });
    let remaining = state.subjects?.[logSubject(run)] ?? 0;
    if (remaining === 0) return;
    const reader = await client.consumers.get(LOG_STREAM, { filterSubjects: logSubject(run) });
    try {
      while (remaining > 0) {
        const before = remaining;
        for await (const message of await reader.fetch({
          max_messages: Math.min(remaining, REPLAY_BATCH),
          expires: 2000,
        })) {
          onBytes(message.data);
          remaining--;
        }
        if (remaining === before) throw new Error('the log got shorter while it was being read');
      }
    } finally {
      await reader.delete().catch(() => false);
    }
  }
}
