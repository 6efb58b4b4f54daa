import type { Header } from '../core/analysis/cells.ts';
import { FILENAME, type Folder, foldersOf } from '../core/job/folders.ts';
import { type JobPlan, readsArchives } from '../core/job/job-plan.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { describeLoss, type TaskTally } from '../core/job/tally.ts';
import { Watch } from '../core/worker/threads/watch.ts';
import { BadItem, isDiskFull, MillError } from '../lib/errors.ts';
import { fold } from '../lib/text/fold.ts';
import { messageAndLineOf } from '../lib/util/import-source.ts';
import type { Workspace } from './bytes/workspace.ts';
import type { Collector } from './collector.ts';

/** What every reader of one parse task shares. */
export interface ParseScope {
  job: JobPlan;
  workspace: Workspace;
  tally: TaskTally;
  /** One for each of the job's outputs. */
  collectors: Collector[];
  watch: Float64Array;
  scratch: string;
  memoryBytes: number;
  signal: AbortSignal;
  /** Set if the job stops at its --limit: whether this task has that many rows. */
  hasReachedLimit?(): boolean;
  yieldIfDue(): Promise<void> | undefined;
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

/** One object as it is being read: hands its items to the analyses, and accounts for the rest. */
export class Reading {
  readonly scope: ParseScope;
  /** The object's address; for a file in a ZIP, `<address>!/<name>`. */
  name: string;
  damagedBytes = 0;
  /** Something in the object was of the kind that the analysis reads. */
  isRecognised = false;
  #toTake: number;
  #item: unknown;
  #folders = { name: '', byKey: new Map<string, Folder>() };
  readonly #sameItem = (): unknown => this.#item;
  readonly #failsOnDamage: boolean;
  readonly #damagedGroups = new Set<number>();

  constructor(scope: ParseScope, url: string, extent: Extent) {
    this.scope = scope;
    this.name = url;
    this.#toTake = scope.job.options.maxDocs ?? Number.POSITIVE_INFINITY;
    // A split that guessed its start may see damage that is not there, so the coordinator judges it.
    this.#failsOnDamage = scope.job.options.strict && extent.isExact;
    for (const collector of scope.collectors) collector.follow?.(this);
  }

  /** The `key=value` folders in its name. */
  get folders(): Map<string, Folder> {
    if (this.#folders.name !== this.name) this.#folders = { name: this.name, byKey: foldersOf(this.name) };
    return this.#folders.byKey;
  }

  /** The value of a folder's key, or of `filename`; undefined if the field is neither. */
  fromAddress(field: string): string | null | undefined {
    const folder = this.folders.get(fold(field));
    if (folder) return folder.value;
    return fold(field) === FILENAME ? this.name : undefined;
  }

  /** Makes columns known that may turn out to have no rows. */
  declare(header: Header): void {
    for (const collector of this.scope.collectors) collector.declare?.(header);
  }

  get wantsArchives(): boolean {
    return readsArchives(this.scope.job);
  }

  /** No checksum may be passed over to save time. */
  get checksAll(): boolean {
    const { verify, strict } = this.scope.job.options;
    return verify || strict;
  }

  /** --max-docs or --limit has been reached. */
  get isFull(): boolean {
    return this.#toTake <= 0;
  }

  /** Counts sound records that no analysis got: for this cause, or else because of a filter. */
  pass(cause?: string, count = 1): void {
    this.scope.tally.counts.records += count;
    if (cause) this.scope.tally.countUnused(cause, count);
  }

  /** `bytes` is what the item takes in the object, or 0 inside a compressed stream. */
  analyse(item: unknown, offset: number, bytes: number): void {
    this.#item = item;
    this.analyseEach(this.#sameItem, offset, bytes);
  }

  /** Gives each output its own view of one item, or none. One output's BadItem does not keep it from the others. */
  analyseEach(itemFor: (output: number) => unknown, offset: number, bytes: number, passes?: () => boolean): void {
    const { job, collectors, tally } = this.scope;
    let isTaken = false;
    let damage: string | undefined;
    this.#watch(offset);
    for (let index = 0; index < collectors.length; index++) {
      const { analysis, plan } = job.outputs[index] as OutputPlan;
      try {
        if (index === 0 && passes?.() === false) break;
        const item = itemFor(index);
        if (item === undefined) continue;
        plan.map(item, (collectors[index] as Collector).emit);
        isTaken = true;
      } catch (error) {
        if (!(error instanceof BadItem)) throw this.#failure(analysis.name, offset, error);
        damage ??= collectors.length > 1 ? `${analysis.name}: ${error.message}` : error.message;
      }
    }
    this.scope.watch[Watch.Item] = 0;
    if (damage !== undefined) this.damage(offset, bytes, damage);
    else tally.counts.records++;
    if (damage !== undefined || !isTaken) return;
    tally.counts.recordsSelected++;
    this.#toTake = this.scope.hasReachedLimit?.() ? 0 : this.#toTake - 1;
    for (const collector of collectors) {
      const leftOut = collector.takeLeftOut();
      if (leftOut) this.cut(offset, leftOut);
    }
  }

  /** Runs a test that a user wrote, so that a hang or an exception names the record. */
  guarded<T>(who: string, offset: number, test: () => T): T {
    this.#watch(offset);
    try {
      return test();
    } catch (error) {
      throw this.#failure(who, offset, error);
    } finally {
      this.scope.watch[Watch.Item] = 0;
    }
  }

  note(kind: string): void {
    this.scope.tally.note(kind);
  }

  damage(offset: number, bytes: number, reason: string): void {
    this.scope.tally.counts.damaged++;
    this.damagedBytes += bytes;
    this.#name({ offset, bytes, reason });
  }

  /** Each output reads a row group's columns for itself, so several may find it damaged. */
  damageRowGroup(offset: number, reason: string): void {
    if (!this.#damagedGroups.has(offset)) this.damage(offset, 0, reason);
    this.#damagedGroups.add(offset);
  }

  /** The record was analysed, but not all of it. */
  cut(offset: number, reason: string): void {
    this.scope.tally.counts.recordsCut++;
    this.#name({ offset, bytes: 0, reason });
  }

  /** Counts the object as one that cannot be read. That fails the job if some of it was, or if none may fail. */
  giveUp(error: MillError, { bytes, isUntouched }: { bytes: number; isUntouched: boolean }): void {
    const problem = error.code === 'not-found' ? `${this.name} was deleted after it was listed` : error.message;
    if (!isUntouched || this.scope.job.options.maxFailedInputs === 0) throw new MillError('failed', problem);
    this.scope.tally.failObject(this.name, bytes, problem);
  }

  unreadable(problem: string): MillError {
    return new MillError('unreadable', `${this.name} ${problem}`);
  }

  #watch(offset: number): void {
    const { watch, tally } = this.scope;
    watch[Watch.Offset] = offset;
    watch[Watch.Item] = tally.counts.records + tally.counts.damaged + 1;
  }

  #failure(who: string, offset: number, error: unknown): unknown {
    this.scope.watch[Watch.Item] = 0;
    if (error instanceof MillError || isDiskFull(error)) return error;
    const problem = `${who} failed on ${this.name} at offset ${offset}: ${messageAndLineOf(error)}`;
    return new MillError('failed', problem, { cause: error });
  }

  #name(entry: { offset: number; bytes: number; reason: string }): void {
    const loss = { object: this.name, ...entry };
    if (this.#failsOnDamage) throw new MillError('failed', `--strict allows no damage: ${describeLoss(loss)}`);
    this.scope.tally.name(loss);
  }
}
