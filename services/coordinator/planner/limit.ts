import type { JobContext } from '../../core/work-store/job-context.ts';
import { MillError } from '../../lib/errors.ts';
import { Stage } from '../../lib/messages.ts';
import { visitInTurns } from '../../lib/util/async.ts';
import type { RunState } from '../run-state.ts';
import { InputCursor } from './input-cursor.ts';

/** The ids of tasks, in input order. */
export interface FirstTasks {
  list: string[];
  parse: string[];
  /** Other tasks come after them. */
  hasRest?: boolean;
}

/** For a job that stops at its --limit: finds the first tasks, in input order, that have enough rows between them. */
export class LimitWatch {
  readonly #cursor: InputCursor;
  readonly #missingRows: number[];
  readonly #tasks: FirstTasks = { list: [], parse: [] };
  readonly #failures = new Map<string, string>();

  constructor({ outputs }: JobContext, runState: RunState) {
    this.#cursor = new InputCursor(runState);
    this.#missingRows = outputs.map(({ options }) => options.limit as number);
  }

  /** A task that lies past the limit may fail without harm. So timing does not decide whether the job does. */
  noteFailure(taskId: string, error: string): void {
    this.#failures.set(taskId, error);
  }

  /** Throws the failure of a task that turns out to be needed. */
  async find(): Promise<FirstTasks | undefined> {
    await visitInTurns(this.#untilReached(), () => {});
    if (this.#isReached) return { ...this.#tasks, hasRest: this.#cursor.awaited !== undefined };
    const { awaited } = this.#cursor;
    const failure = awaited ? this.#failures.get(awaited) : this.#failures.values().next().value;
    if (failure) throw new MillError('failed', failure);
    return undefined;
  }

  get #isReached(): boolean {
    return this.#tasks.parse.length > 0 && this.#missingRows.every((rows) => rows <= 0);
  }

  *#untilReached(): Generator<void> {
    if (this.#isReached) return;
    for (const { taskId, stage, blobs } of this.#cursor.advance()) {
      this.#tasks[stage === Stage.LIST ? 'list' : 'parse'].push(taskId);
      for (const { answer, rows } of blobs)
        this.#missingRows[answer] = (this.#missingRows[answer] as number) - Number(rows);
      if (this.#isReached) return;
      yield;
    }
  }
}
