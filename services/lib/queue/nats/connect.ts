import { headers } from 'nats';
import { MillError } from '../../errors.ts';
import { waitAtMost } from '../../util/async.ts';
import type { Role } from '../../work/tasks.ts';
import type { Bus } from '../bus.ts';
import { NatsLink, type NatsSettings } from './link.ts';
import { NatsRunLogs } from './run-logs.ts';
import { NatsTaskQueues } from './task-queues.ts';

export type { NatsSettings };

const FIND_TIMEOUT_MS = 1000;
/** Every service of a role answers after a random wait and the first wins: that spreads callers, and skips a frozen one. */
const MAX_ANSWER_DELAY_MS = 10;

export interface NatsBus extends Bus {
  /** Tells whoever asks for this role where its gRPC server is. */
  advertise(role: Role, address: string): Promise<void>;
  /** The gRPC address of a live service. */
  find(role: Role): Promise<string>;
  /** For other systems. `id` is the same each time one event is sent, so that a stream can drop repeats. */
  publishEvent(event: { subject: string; id: string; json: string }): void;
  close(): Promise<void>;
}

export async function connectNats(settings: NatsSettings): Promise<NatsBus> {
  const link = await NatsLink.connect(settings);
  const { connection } = link;
  return {
    tasks: new NatsTaskQueues(link),
    logs: new NatsRunLogs(link),
    async advertise(role, address) {
      connection.subscribe(`bucketmill.find.${role}`, {
        callback(error, question) {
          const answer = (): unknown => connection.isClosed() || question.respond(address);
          if (!error) setTimeout(answer, Math.random() * MAX_ANSWER_DELAY_MS);
        },
      });
      await connection.flush();
    },
    find: (role) =>
      connection.request(`bucketmill.find.${role}`, undefined, { timeout: FIND_TIMEOUT_MS }).then(
        (answer) => answer.string(),
        () =>
          Promise.reject(
            new MillError('unavailable', `no ${role} is running; start one with: bucketmill serve ${role}`),
          ),
      ),
    publishEvent({ subject, id, json }) {
      const carried = headers();
      carried.set('Nats-Msg-Id', id);
      if (!connection.isClosed()) connection.publish(subject, json, { headers: carried });
    },
    async close() {
      await waitAtMost(1000, connection.flush());
      await connection.close();
    },
  };
}
