import type { StageName } from '../../lib/queue/routing.ts';
import type { Log } from '../../lib/telemetry/log.ts';
import { sumOf } from '../../lib/util/sum.ts';
import type { Demand } from './backlog.ts';

/** Machines that take no task for this long while tasks wait are failing. One at a time is enough to go on trying. */
const STUCK_MS = 15 * 60_000;
/** Each is a call, and Auto Scaling limits their rate. */
const MAX_TERMINATIONS_PER_PASS = 20;

/** An Auto Scaling group of workers. */
export interface Group {
  name: string;
  stages: StageName[];
  tasksPerMachine: number;
  min: number;
  max: number;
  desired: number;
  /** The ids of those that are starting or running. */
  machines: string[];
  /** It may end any machine to even out its zones. */
  rebalances: boolean;
}

export interface Groups {
  describe(): Promise<Group[]>;
  setDesired(group: Group, count: number): Promise<void>;
  /** Also lowers its group's desired count. */
  terminate(machine: string): Promise<void>;
  stopRebalancing(group: Group): Promise<void>;
  /** Why its latest launch failed, if it did. */
  launchFailure(group: Group): Promise<string | undefined>;
}

const machineOf = (workerId: string): string => workerId.replace(/-\d+$/, '');

/**
 * Sizes each group for its backlog. Left to itself, Auto Scaling would end any machine, so a group shrinks only by
 * machines that are named here for having been idle. Protection from scale-in would do that too, but it would keep the
 * alarm from emptying a fleet whose coordinator has gone.
 */
export class Scaler {
  readonly #groups: Groups;
  readonly #idleMs: number;
  readonly #log: Log;
  /** When each machine last had a task, or was first seen. */
  #busyMs = new Map<string, number>();
  readonly #grownMs = new Map<string, number>();
  readonly #failures = new Map<StageName, string | undefined>();

  constructor(groups: Groups, { idleMs, log }: { idleMs: number; log: Log }) {
    this.#groups = groups;
    this.#idleMs = idleMs;
    this.#log = log;
  }

  /** A task can begin and end between two passes. */
  noteBusy(workerId: string): void {
    const machine = machineOf(workerId);
    if (this.#busyMs.has(machine)) this.#busyMs.set(machine, Date.now());
  }

  whyNoWorker(stage: StageName): string | undefined {
    return this.#failures.get(stage);
  }

  /** Fails if any group could not be sized, after trying them all. */
  async scale(currentDemand: () => Demand): Promise<void> {
    const groups = await this.#groups.describe();
    const machines = groups.flatMap((group) => group.machines);
    this.#busyMs = new Map(machines.map((machine) => [machine, this.#busyMs.get(machine) ?? Date.now()]));
    const demand = currentDemand();
    for (const worker of demand.busyWorkers) this.noteBusy(worker);
    const outcomes = await Promise.allSettled(groups.map((group) => this.#scaleGroup(group, demand)));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #scaleGroup(group: Group, { backlog, waitingMs, busyWorkers }: Demand): Promise<void> {
    const { name, stages, machines, desired } = group;
    if (group.rebalances) await this.#groups.stopRebalancing(group);
    const busy = new Set(busyWorkers.map(machineOf));
    const holdsTask = machines.some((machine) => busy.has(machine));
    const isStuck = !holdsTask && stages.some((stage) => waitingMs[stage] >= STUCK_MS);
    const needed = Math.ceil(sumOf(stages, (stage) => backlog[stage]) / group.tasksPerMachine);
    const wanted = Math.max(group.min, Math.min(needed, isStuck ? 1 : group.max, group.max));

    if (wanted > desired) {
      this.#grownMs.set(name, Date.now());
      await this.#setDesired(group, wanted);
    } else if (wanted < desired) await (isStuck ? this.#setDesired(group, wanted) : this.#shrink(group, wanted));

    const failure = machines.length < desired ? await this.#groups.launchFailure(group) : undefined;
    if (failure && failure !== this.#failures.get(stages[0] as StageName))
      this.#log.warn({ group: name, error: failure }, 'cannot start a machine');
    for (const stage of stages) this.#failures.set(stage, failure);
  }

  async #shrink(group: Group, wanted: number): Promise<void> {
    const { name, machines, desired } = group;
    const isLongAgo = (ms = 0): boolean => Date.now() - ms >= this.#idleMs;
    const isIdle = (machine: string): boolean => isLongAgo(this.#busyMs.get(machine));
    // A launch that is under way would come on top of a lowered count, and Auto Scaling would choose who goes.
    if (!isLongAgo(this.#grownMs.get(name))) return;
    if (wanted === 0 && machines.every(isIdle)) return this.#setDesired(group, 0);
    if (machines.length < desired) return this.#setDesired(group, Math.max(wanted, machines.length));
    for (const machine of machines.filter(isIdle).slice(0, Math.min(desired - wanted, MAX_TERMINATIONS_PER_PASS))) {
      if (!isIdle(machine)) continue;
      await this.#groups.terminate(machine);
      this.#log.info({ group: name, machine }, 'idle machine ended');
    }
  }

  async #setDesired(group: Group, count: number): Promise<void> {
    await this.#groups.setDesired(group, count);
    this.#log.info({ group: group.name, from: group.desired, to: count }, 'group resized');
  }
}
