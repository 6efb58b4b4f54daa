import { fromBinary, toBinary } from '@bufbuild/protobuf';
import { AckPolicy, headers, type JsMsg, nanos } from 'nats';
import { TaskSchema } from '../../messages.ts';
import { TRACE_HEADERS } from '../../telemetry/tracer.ts';
import { mapAll } from '../../util/async.ts';
import { Cache } from '../../util/cache.ts';
import { parseRunName, type RunKey, runName, STAGE_NAMES, type StageName, stageOf } from '../../work/tasks.ts';
import { type Delivery, type Envelope, messageId, type TaskQueues } from '../bus.ts';
import { LanePuller, laneNames, nudgeSubject } from './lane-puller.ts';
import { apiErrorCode, type NatsLink, taskStream } from './link.ts';

const CONSUMER_NOT_FOUND = 10014;

const laneSubject = (stage: StageName, lane: string): string => `bucketmill.tasks.${stage}.${lane}`;

function unlessMissing(error: unknown): undefined {
  if (apiErrorCode(error) !== CONSUMER_NOT_FOUND) throw error;
}

/** A work-queue stream for each stage, with a durable consumer, its lane, for each run. */
export class NatsTaskQueues implements TaskQueues {
  readonly #link: NatsLink;
  readonly #openLanes = new Cache<string, Promise<unknown>>(1024);
  readonly #pullers = new Cache<StageName, LanePuller>(STAGE_NAMES.length);

  constructor(link: NatsLink) {
    this.#link = link;
    link.onReconnect(() => this.#openLanes.clear());
  }

  async enqueue(envelopes: Envelope[], { again = false } = {}): Promise<void> {
    const touched = new Map<string, () => void>();
    await mapAll(envelopes, 64, async ({ task, traceContext }) => {
      const stage = stageOf(task.work);
      const lane = runName(task);
      const subject = laneSubject(stage, lane);
      const carried = headers();
      for (const [name, value] of Object.entries(traceContext)) carried.set(name, value);
      const options = { headers: carried, msgID: again ? undefined : messageId(task) };
      await this.#link.run(async () => {
        await this.#openLanes.get(subject, () => this.#openLane(stage, lane));
        await this.#link.client.publish(subject, toBinary(TaskSchema, task), options);
      });
      touched.set(subject, () => this.#link.connection.publish(nudgeSubject(stage), `+${lane}`));
    });
    for (const nudge of touched.values()) nudge();
  }

  async take(stage: StageName, signal: AbortSignal): Promise<Delivery | undefined> {
    const message = await this.#pullers.get(stage, () => new LanePuller(this.#link, stage)).next(signal);
    return message && toDelivery(message);
  }

  /** Counted by consumer, because a message in a lane that has lost its consumer will never be delivered. */
  async backlog(run: RunKey): Promise<number> {
    const lanes = await mapAll(STAGE_NAMES, STAGE_NAMES.length, (stage) =>
      this.#link.run(() => this.#link.manager.consumers.info(taskStream(stage), runName(run)).catch(unlessMissing)),
    );
    return lanes.reduce((sum, lane) => sum + (lane ? lane.num_pending + lane.num_ack_pending : 0), 0);
  }

  async runs(): Promise<RunKey[]> {
    const names = await mapAll(STAGE_NAMES, 1, (stage) => this.#link.run(() => laneNames(this.#link, stage)));
    return [...new Set(names.flat())].map(parseRunName);
  }

  async discard(run: RunKey): Promise<void> {
    const lane = runName(run);
    await mapAll(STAGE_NAMES, STAGE_NAMES.length, (stage) =>
      this.#link.run(async () => {
        this.#openLanes.delete(laneSubject(stage, lane));
        this.#link.connection.publish(nudgeSubject(stage), `-${lane}`);
        await this.#link.manager.streams.purge(taskStream(stage), { filter: laneSubject(stage, lane) });
        await this.#link.manager.consumers.delete(taskStream(stage), lane).catch(unlessMissing);
      }),
    );
  }

  /** No delivery limit: past one, JetStream strands the message unseen. Workers count attempts instead. */
  async #openLane(stage: StageName, lane: string): Promise<unknown> {
    const { consumers } = this.#link.manager;
    const existing = await consumers.info(taskStream(stage), lane).catch(unlessMissing);
    return (
      existing ??
      consumers.add(taskStream(stage), {
        durable_name: lane,
        filter_subject: laneSubject(stage, lane),
        ack_policy: AckPolicy.Explicit,
        ack_wait: nanos(this.#link.settings.leaseMs),
        max_ack_pending: 200_000,
        max_waiting: 20_000,
      })
    );
  }
}

function toDelivery(message: JsMsg): Delivery {
  const carried = TRACE_HEADERS.map((name) => [name, message.headers?.get(name)]).filter(([, value]) => value);
  return {
    task: fromBinary(TaskSchema, message.data),
    traceContext: Object.fromEntries(carried),
    count: message.info.redeliveryCount,
    extend: () => message.working(),
    retry: (delayMs) => message.nak(delayMs),
    // A lost ack costs only a redelivery, which finds the commit.
    ack: async () => void (await message.ackAck().catch(() => false)),
  };
}
