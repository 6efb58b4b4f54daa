import type { RunningCoordinator } from '../../coordinator/main.ts';
import { Scaler } from '../../coordinator/scaling/scaler.ts';
import { messageOf } from '../../lib/errors.ts';
import type { StageName } from '../../lib/queue/routing.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { pause } from '../../lib/util/async.ts';
import type { ServeSettings } from '../settings.ts';

/** A coordinator's ties to AWS, each of which is off unless its setting names a fleet. */
export class FleetLink {
  readonly scaler: Scaler | undefined;
  readonly #settings: ServeSettings;
  readonly #log: Log;
  readonly #stopping = new AbortController();
  #scaling: { isWorking: boolean; error?: string } = { isWorking: false };

  static async open(settings: ServeSettings, log: Log): Promise<FleetLink> {
    const { scaleFleet, scaleIdleSeconds } = settings;
    if (!scaleFleet) return new FleetLink(settings, log);
    const groups = await (await import('../../coordinator/scaling/auto-scaling.ts')).autoScalingGroups(scaleFleet);
    return new FleetLink(settings, log, new Scaler(groups, { idleMs: scaleIdleSeconds * 1000, log }));
  }

  private constructor(settings: ServeSettings, log: Log, scaler?: Scaler) {
    this.#settings = settings;
    this.#log = log;
    this.scaler = scaler;
  }

  async start(coordinator: RunningCoordinator): Promise<void> {
    if (this.scaler) void this.#keepScaling(this.scaler, coordinator);
    const { cloudwatchFleet: fleet, cloudwatchSeconds } = this.#settings;
    if (!fleet) return;
    const { feedCloudWatch } = await import('../../coordinator/scaling/cloudwatch.ts');
    void feedCloudWatch({
      fleet,
      everyMs: cloudwatchSeconds * 1000,
      backlog: coordinator.backlog,
      isScaling: () => this.#scaling.isWorking,
      log: this.#log,
      signal: this.#stopping.signal,
    }).catch((error) => this.#log.error({ error: messageOf(error) }, 'cannot publish the backlog'));
  }

  whyNoWorker(stage: StageName): string | undefined {
    return this.#scaling.error ?? this.scaler?.whyNoWorker(stage);
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #keepScaling(scaler: Scaler, { demand }: RunningCoordinator): Promise<void> {
    const { signal } = this.#stopping;
    for (; !signal.aborted; await pause(this.#settings.scaleSeconds * 1000, signal)) {
      try {
        await scaler.scale(demand);
        this.#scaling = { isWorking: true };
      } catch (failure) {
        const error = messageOf(failure);
        if (error !== this.#scaling.error) this.#log.warn({ error }, 'cannot scale the fleet');
        this.#scaling = { isWorking: false, error };
      }
    }
  }
}
