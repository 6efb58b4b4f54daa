import { createWork, taskIdOf } from '../../core/job/tasks.ts';
import { type Coverage, Stage, type TaskRef, type TaskResult } from '../../lib/messages.ts';
import type { RunState } from '../run-state.ts';

type Ref = Pick<TaskRef, 'id' | 'guessesStart'>;

/**
 * Goes through a run's list and parse tasks in input order while they are still being done. It depends on their commits
 * alone, so every coordinator is given the same results in the same order.
 */
export class InputCursor {
  readonly #runState: RunState;
  /** The next is last. */
  #ahead: Ref[] = [{ id: taskIdOf(createWork({ case: 'list', value: {} })), guessesStart: false }];
  /** How far the splits of the latest object reach. */
  #chain = { position: 0n, size: 0n };

  constructor(runState: RunState) {
    this.#runState = runState;
  }

  /** The task that it waits for. There is none at the end, or where only the proof of all the splits can go on. */
  get awaited(): string | undefined {
    return this.#ahead.at(-1)?.id;
  }

  /** Whatever the awaited task writes is sure to count. */
  get isAwaitedSure(): boolean {
    return this.#ahead.at(-1)?.guessesStart === false && this.#chain.position >= this.#chain.size;
  }

  /** Gives the results that have become sure to count, of list tasks too. */
  *advance(): Generator<TaskResult> {
    while (this.awaited && this.#runState.isDone(this.awaited)) {
      const ref = this.#ahead.pop() as Ref;
      const result = this.#runState.result(ref.id);
      if (result.stage === Stage.LIST ? this.#descend(result) : this.#counts(result.coverage, ref)) yield result;
    }
  }

  #descend({ spawned, spawnedInOrder, sequel }: TaskResult): boolean {
    if (!spawnedInOrder) return this.#giveUp();
    if (sequel) this.#ahead.push({ id: taskIdOf(sequel), guessesStart: false });
    for (const ref of spawned.toReversed()) this.#ahead.push(ref);
    return true;
  }

  #counts(coverage: Coverage | undefined, { guessesStart }: Ref): boolean {
    if (!coverage) return false;
    const { object, split, startedAt, stoppedAt } = coverage;
    if (!guessesStart) {
      if (this.#chain.position < this.#chain.size) return this.#giveUp();
      this.#chain = { position: 0n, size: (split && object?.size) || 0n };
    }
    if (!split) return true;
    if (stoppedAt <= startedAt || startedAt < this.#chain.position) return false;
    if (startedAt > this.#chain.position) return this.#giveUp();
    this.#chain.position = stoppedAt;
    return true;
  }

  #giveUp(): false {
    this.#ahead = [];
    return false;
  }
}
