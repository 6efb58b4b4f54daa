import { create } from '@bufbuild/protobuf';
import type { JobContext } from '../../core/work-store/job-context.ts';
import { MillError } from '../../lib/errors.ts';
import { type Blob, type MergePlan, MergePlanSchema, type TaskResult, Trial, type Work } from '../../lib/messages.ts';
import { visitInTurns } from '../../lib/util/async.ts';
import type { RunState } from '../run-state.ts';
import { MIN_MERGED, mergeWorks } from './merges.ts';
import { ProvenClaims } from './split-proof.ts';
import { MAX_ROUND_FAN_IN, MERGE_FAN_IN, mergeBytes } from './task-sizes.ts';
import { WaveQueue } from './wave-queue.ts';

/** Of one plan, which is one object in the work store. */
const MAX_GROUPS = 16;

/**
 * Merges partials while parsing goes on. Which are at hand depends on timing, so each decision is committed to the work
 * store under the next number. A coordinator that comes later, or finds the number taken, adopts that plan.
 */
export class EarlyMerges {
  readonly queue: WaveQueue;
  readonly #job: JobContext;
  readonly #runState: RunState;
  readonly #finished: Iterator<string>;
  readonly #proven = new ProvenClaims<TaskResult>();
  /** By name, the partials that are sure to count and that no plan has taken. */
  readonly #waiting = new Map<string, Blob>();
  readonly #taken = new Set<string>();
  readonly #partialsSeen: number[];
  #tasksSeen = 0;
  #plans = 0;
  #hasCaughtUp = false;
  #isClosed = false;

  constructor(job: JobContext, runState: RunState) {
    this.queue = new WaveQueue(runState);
    this.#job = job;
    this.#runState = runState;
    this.#finished = runState.stage('parse').results.keys();
    this.#partialsSeen = job.outputs.map(() => 0);
    // A sample has gaps by design, so nothing in it is ever proven.
    this.#isClosed = job.record.trial === Trial.ESTIMATE || !job.outputs.some(({ plan }) => plan.reduce);
  }

  /** Commits what plans it can, and returns the work that is due. */
  async advance(): Promise<Work[]> {
    while (!this.#isClosed && this.queue.due().length === 0) {
      if (await this.#adoptStored()) continue;
      await visitInTurns(this.#newResults(), (result) => this.#offer(result));
      const groups = this.#nextGroups(MERGE_FAN_IN, (output) => this.#needsMerging(output));
      if (groups.length === 0) break;
      await this.#commit(groups, false);
    }
    return this.queue.due();
  }

  /** Once parsing has ended, so that `isTaken` knows of most that it ever will. */
  async catchUp(): Promise<void> {
    // Asking what is due lets go of the work that the run knows already.
    while (!this.#isClosed && (await this.#adoptStored())) this.queue.due();
  }

  isTaken({ name }: Blob): boolean {
    return this.#taken.has(name);
  }

  /** Takes the partials that count, less `takenCount` that were taken. Gives those that no merge in `queue` takes. */
  async close(partials: Blob[], takenCount: number): Promise<Blob[]> {
    this.#waiting.clear();
    for (const blob of partials) if (!this.isTaken(blob)) this.#waiting.set(blob.name, blob);
    while (!this.#isClosed) {
      // A few small partials that every task had to read would cost more than one more merge.
      const groups = this.#nextGroups(MIN_MERGED, () => this.#plans > 0);
      await this.#commit(groups, groups.length < MAX_GROUPS);
    }
    const left = [...this.#waiting.values()];
    this.#waiting.clear();
    if (takenCount + partials.length - left.length === this.#taken.size) return left;
    throw new MillError('failed', 'a split was merged that turned out not to count; run the job again');
  }

  /** A Map's iterator sees later entries only if it has never run out. */
  *#newResults(): Generator<TaskResult> {
    for (; this.#tasksSeen < this.#runState.stage('parse').results.size; this.#tasksSeen++)
      yield this.#runState.result(this.#finished.next().value);
  }

  #offer(result: TaskResult): void {
    if (!result.coverage) return;
    for (const { answer } of result.blobs) this.#partialsSeen[answer] = (this.#partialsSeen[answer] as number) + 1;
    for (const { blobs } of this.#proven.add(result)) {
      for (const blob of blobs) {
        if (this.#job.outputs[blob.answer]?.plan.reduce && !this.#taken.has(blob.name))
          this.#waiting.set(blob.name, blob);
      }
    }
  }

  #needsMerging(output: number): boolean {
    const tasks = this.#tasksSeen + this.#runState.stage('parse').pending.size;
    return ((this.#partialsSeen[output] as number) * tasks) / this.#tasksSeen > MAX_ROUND_FAN_IN;
  }

  /** For one plan, from the partials that have waited longest. */
  #nextGroups(minCount: number, isMerged: (output: number) => boolean): Blob[][] {
    const filling = this.#job.outputs.map((_, output): Blob[] | undefined => (isMerged(output) ? [] : undefined));
    const groups: Blob[][] = [];
    for (const blob of this.#waiting.values()) {
      const group = filling[blob.answer];
      if (group?.push(blob) === MERGE_FAN_IN) groups.push(group.splice(0));
      if (groups.length === MAX_GROUPS) return groups;
    }
    return [...groups, ...filling.flatMap((group) => (group && group.length >= minCount ? [group] : []))];
  }

  async #commit(groups: Blob[][], isLast: boolean): Promise<void> {
    const works = groups.flatMap((group) => [
      ...mergeWorks(group, { output: group[0]?.answer ?? 0, round: 0 }, mergeBytes(0)),
    ]);
    const proposal = create(MergePlanSchema, { works, partials: groups.flat().map(({ name }) => name), isLast });
    this.#adopt(await this.#job.files.commitMergePlan(this.#plans, proposal));
  }

  /** Returns whether there was another plan from before this coordinator followed the run. */
  async #adoptStored(): Promise<boolean> {
    const plan = this.#hasCaughtUp ? undefined : await this.#job.files.readMergePlan(this.#plans);
    if (plan) this.#adopt(plan);
    else this.#hasCaughtUp = true;
    return plan !== undefined;
  }

  #adopt(plan: MergePlan): void {
    this.#plans++;
    this.#isClosed = plan.isLast;
    this.queue.add(plan.works);
    for (const name of plan.partials) {
      this.#taken.add(name);
      this.#waiting.delete(name);
    }
  }
}
