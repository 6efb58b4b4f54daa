import { createWork, taskIdOf } from '../../core/job/tasks.ts';
import { stopsAtLimit } from '../../core/shuffle/input-order.ts';
import type { JobContext, StoredJob } from '../../core/work-store/job-context.ts';
import { type Projection, type Tally, Trial, type Work } from '../../lib/messages.ts';
import type { StageName } from '../../lib/queue/routing.ts';
import type { RunState } from '../run-state.ts';
import { project } from '../trial/projection.ts';
import { EarlyMerges } from './early-merges.ts';
import { checkFailedInputs } from './inputs.ts';
import { jobWaves } from './job-waves.ts';
import { type FirstTasks, LimitWatch } from './limit.ts';
import { checkOutput } from './output-check.ts';
import { WaveQueue } from './wave-queue.ts';
import type { Waves } from './waves.ts';

export type Step =
  | { kind: 'wait' }
  /** All of one phase. */
  | { kind: 'plan'; works: Work[] }
  | { kind: 'succeed'; tally: Tally; projection?: Projection };

const WAIT: Step = { kind: 'wait' };
const planOrWait = (works: Work[]): Step => (works.length > 0 ? { kind: 'plan', works } : WAIT);

/** Says what a run needs next. Every coordinator comes to the same tasks, so any may queue them, twice if it happens. */
export class Planner {
  readonly #job: StoredJob;
  readonly #runState: RunState;
  #earlyMerges: EarlyMerges | undefined;
  #limitWatch: LimitWatch | undefined;
  #current: { waves: Waves<Tally>; queue: WaveQueue } | undefined;

  constructor(job: StoredJob, runState: RunState) {
    this.#job = job;
    this.#runState = runState;
  }

  /** Returns false if the job must fail at once. */
  defersFailure(taskId: string, error: string): boolean {
    const isPending = (stage: StageName): boolean => this.#runState.stage(stage).pending.has(taskId);
    if (!this.#limitWatch || !(isPending('parse') || (isPending('list') && this.#hasFoundEveryInput))) return false;
    this.#limitWatch.noteFailure(taskId, error);
    return true;
  }

  get #hasFoundEveryInput(): boolean {
    return this.#runState.inputsFound.size >= (this.#job.record.spec?.inputs.length ?? 0);
  }

  /** Throws a `failed` MillError when the job cannot succeed. Calls must take turns. */
  async nextStep(): Promise<Step> {
    const runState = this.#runState;
    if (!runState.isPlanned('list')) return planListing(this.#job.context());
    const found = await this.#watchLimit();
    const sequels = found && this.#hasFoundEveryInput ? [] : runState.dueSequels();
    if (sequels.length > 0) return planOrWait(sequels);
    const { isListing } = runState;
    if (!isListing) checkFailedInputs(this.#job, runState.inputsFound, runState.tally);
    // An input that matches nothing must fail the job, however soon the rows are found.
    const first = isListing && !this.#hasFoundEveryInput ? undefined : found;
    const isParsing = !this.#current && !first && (isListing || runState.hasPending('parse'));
    if (isParsing && runState.stage('parse').results.size === 0) return WAIT;
    this.#earlyMerges ??= new EarlyMerges(this.#job.context(), runState);
    if (isParsing) return planOrWait(await this.#earlyMerges.advance());
    try {
      return await this.#followWaves(this.#earlyMerges, first);
    } catch (error) {
      // A generator that has thrown is over. A new one soon comes to the same place.
      this.#current = undefined;
      throw error;
    }
  }

  async #watchLimit(): Promise<FirstTasks | undefined> {
    if (this.#job.options.limit === undefined || !stopsAtLimit(this.#job.context())) return undefined;
    this.#limitWatch ??= new LimitWatch(this.#job.context(), this.#runState);
    return this.#limitWatch.find();
  }

  async #followWaves(earlyMerges: EarlyMerges, first: FirstTasks | undefined): Promise<Step> {
    const [job, runState] = [this.#job.context(), this.#runState];
    this.#current ??= { waves: jobWaves(job, { runState, earlyMerges, first }), queue: new WaveQueue(runState) };
    const current = this.#current;
    for (;;) {
      const due = current.queue.due();
      const results = due.length === 0 ? await current.queue.results() : undefined;
      if (!results) return planOrWait(due);
      const { done, value } = await current.waves.next(results);
      if (done) {
        this.#current = undefined;
        const projection = job.record.trial === Trial.ESTIMATE ? project(job, runState) : undefined;
        return { kind: 'succeed', tally: value, projection };
      }
      current.queue = value instanceof WaveQueue ? value : new WaveQueue(runState).add(value);
    }
  }
}

async function planListing(job: JobContext): Promise<Step> {
  const root = createWork({ case: 'list', value: {} });
  // Once work has begun, an output that exists may be this job's own.
  if (!job.record.trial && !(await job.files.readCommit(taskIdOf(root)))) await checkOutput(job);
  return { kind: 'plan', works: [root] };
}
