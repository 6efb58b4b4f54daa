import type { JsMsg } from 'nats';
import { Bell, collect } from '../../util/async.ts';
import type { StageName } from '../../work/tasks.ts';
import { type NatsLink, taskStream } from './link.ts';

const LIST_LANES_EVERY_MS = 2000;
const FIRST_POLL_MS = 4;
/** Nothing announces a redelivery, so an idle worker looks this often. */
const IDLE_POLL_MS = 400;

export const nudgeSubject = (stage: StageName): string => `bucketmill.nudge.${stage}`;

export function laneNames(link: NatsLink, stage: StageName): Promise<string[]> {
  return collect(link.manager.consumers.list(taskStream(stage))).then((lanes) => lanes.map(({ name }) => name));
}

/**
 * Takes one message at a time from a stage's lanes in turn, so that a small job is not stuck behind
 * a huge one. A nudge of "+lane" says that a lane has new work, and "-lane" that it is gone.
 */
export class LanePuller {
  readonly #link: NatsLink;
  readonly #stage: StageName;
  readonly #nudged = new Bell();
  /** In the order of their next turn. */
  #lanes = new Set<string>();
  #listedAtMs = 0;
  #pollMs = FIRST_POLL_MS;

  constructor(link: NatsLink, stage: StageName) {
    this.#link = link;
    this.#stage = stage;
    link.connection.subscribe(nudgeSubject(stage), {
      callback: (error, message) => {
        if (error) return;
        const nudge = message.string();
        if (nudge.startsWith('+')) this.#lanes.add(nudge.slice(1));
        else this.#lanes.delete(nudge.slice(1));
        this.#pollMs = FIRST_POLL_MS;
        this.#nudged.ring();
      },
    });
  }

  async next(signal: AbortSignal): Promise<JsMsg | undefined> {
    while (!signal.aborted) {
      if (Date.now() - this.#listedAtMs > LIST_LANES_EVERY_MS) await this.#listLanes();
      for (const lane of [...this.#lanes]) {
        if (!this.#lanes.delete(lane)) continue;
        this.#lanes.add(lane);
        // An empty lane, a deleted one and a lost connection all fail alike, and all mean "look again later".
        const message = await this.#link.client.pull(taskStream(this.#stage), lane).catch(() => undefined);
        if (message) return message;
      }
      const ms = this.#pollMs;
      this.#pollMs = Math.min(IDLE_POLL_MS, ms * 2);
      await this.#nudged.wait({ ms, signal });
    }
    return undefined;
  }

  async #listLanes(): Promise<void> {
    const before = [...this.#lanes];
    const names = await laneNames(this.#link, this.#stage).catch(() => before);
    for (const lane of before) if (!names.includes(lane)) this.#lanes.delete(lane);
    for (const lane of names) this.#lanes.add(lane);
    this.#listedAtMs = Date.now();
  }
}
