import { create } from '@bufbuild/protobuf';
import { type TaskResult, type TaskSpan, TaskSpanSchema } from '../lib/messages.ts';

const MAX_SAMPLED = 120;
const MAX_NOTABLE = 15;
const MAX_INPUT_LENGTH = 300;

const msOf = ({ startMs, endMs }: TaskSpan): number => endMs - startMs;

/** When one stage's tasks ran. However many there are, it keeps an even sample, the slowest, and the first that were retried. */
export class Timeline {
  #sampled: TaskSpan[] = [];
  #slowest: TaskSpan[] = [];
  readonly #retried: TaskSpan[] = [];
  #seen = 0;
  #stride = 1;

  add({ stage, phase, startMs, endMs, worker, usage, coverage }: TaskResult): void {
    const input = coverage?.object?.url.slice(-MAX_INPUT_LENGTH).toWellFormed();
    const span = create(TaskSpanSchema, { stage, phase, startMs, endMs, worker, retries: usage?.retries, input });
    if (this.#seen++ % this.#stride === 0) this.#sampled.push(span);
    if (this.#sampled.length > MAX_SAMPLED) {
      this.#sampled = this.#sampled.filter((_, index) => index % 2 === 0);
      this.#stride *= 2;
    }
    if (span.retries > 0 && this.#retried.length < MAX_NOTABLE) this.#retried.push(span);
    const least = this.#slowest[MAX_NOTABLE - 1];
    if (!least || msOf(span) > msOf(least))
      this.#slowest = [...this.#slowest, span].sort((a, b) => msOf(b) - msOf(a)).slice(0, MAX_NOTABLE);
  }

  spans(): TaskSpan[] {
    return [...new Set([...this.#sampled, ...this.#slowest, ...this.#retried])];
  }
}
