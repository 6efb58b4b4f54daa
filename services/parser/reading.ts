import { BadItem } from '../lib/analysis/items.ts';
import type { JobPlan } from '../lib/analysis/job-plan.ts';
import { isDiskFull, MillError, messageOf } from '../lib/errors.ts';
import { describeLoss, type TaskTally } from '../lib/work/tally.ts';
import type { Workspace } from './bytes/workspace.ts';
import type { Output } from './output.ts';
import { Watch } from './threads/watch.ts';

/** What every reader of one parse task shares. */
export interface ParseScope {
  job: JobPlan;
  workspace: Workspace;
  tally: TaskTally;
  output: Output;
  watch: Float64Array;
  scratch: string;
  memoryBytes: number;
  signal: AbortSignal;
  breathe(): Promise<void> | undefined;
}

/** The part of an object that a reader is to read: the records that start in [start, end). */
export interface Extent {
  start: number;
  end: number;
  /** A record is known to start at `start`. */
  isExact: boolean;
}

export const WHOLE: Extent = { start: 0, end: Number.POSITIVE_INFINITY, isExact: true };

/** The record boundaries at which a reader began and ended, as offsets in the object. */
export interface Covered {
  startedAt: number;
  stoppedAt: number;
}

/** One object as it is being read: hands its items to the analysis, and accounts for the rest. */
export class Reading {
  readonly scope: ParseScope;
  /** The object's address; for a file in a ZIP, `<address>!/<name>`. */
  name: string;
  damagedBytes = 0;
  /** Something in the object was of the kind that the analysis reads. */
  isRecognised = false;
  #toTake: number;
  readonly #failsOnDamage: boolean;

  constructor(scope: ParseScope, url: string, extent: Extent) {
    this.scope = scope;
    this.name = url;
    this.#toTake = scope.job.options.maxDocs ?? Number.POSITIVE_INFINITY;
    // A split that guessed its start may see damage that is not there, so the coordinator judges it.
    this.#failsOnDamage = scope.job.options.strict && extent.isExact;
  }

  /** --max-docs has been reached. */
  get isFull(): boolean {
    return this.#toTake === 0;
  }

  /** Counts a sound record that the filters turned away. */
  pass(): void {
    this.scope.tally.counts.records++;
  }

  /** `bytes` is what the item takes in the object, or 0 inside a compressed stream. */
  analyse(item: unknown, offset: number, bytes: number): void {
    const { job, output, tally, watch } = this.scope;
    watch[Watch.Offset] = offset;
    watch[Watch.Item] = tally.counts.records + tally.counts.damaged + 1;
    try {
      job.plan.map(item, output.emit);
    } catch (error) {
      if (error instanceof BadItem) {
        this.damage(offset, bytes, error.message);
        return;
      }
      if (error instanceof MillError || isDiskFull(error)) throw error;
      const problem = `${job.analysis.name} failed on ${this.name} at offset ${offset}: ${messageOf(error)}`;
      throw new MillError('failed', problem, { cause: error });
    } finally {
      watch[Watch.Item] = 0;
    }
    tally.counts.records++;
    tally.counts.recordsSelected++;
    this.#toTake--;
    const leftOut = output.takeLeftOut();
    if (leftOut) this.cut(offset, leftOut);
  }

  note(kind: string): void {
    this.scope.tally.note(kind);
  }

  damage(offset: number, bytes: number, reason: string): void {
    this.scope.tally.counts.damaged++;
    this.damagedBytes += bytes;
    this.#name({ offset, bytes, reason });
  }

  /** The record was analysed, but not all of it. */
  cut(offset: number, reason: string): void {
    this.scope.tally.counts.recordsCut++;
    this.#name({ offset, bytes: 0, reason });
  }

  unreadable(problem: string): MillError {
    return new MillError('unreadable', `${this.name} ${problem}`);
  }

  #name(entry: { offset: number; bytes: number; reason: string }): void {
    const loss = { object: this.name, ...entry };
    if (this.#failsOnDamage) throw new MillError('failed', `--strict allows no damage: ${describeLoss(loss)}`);
    this.scope.tally.name(loss);
  }
}
