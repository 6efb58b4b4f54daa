import { mkdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { threadId } from 'node:worker_threads';
import type { WorkAttempt } from '../../core/worker/handler.ts';

/** By shared folder, how many tasks have files in it. */
const users = new Map<string, number>();

/** Where a task keeps a query's files. One thread's tasks for one query share a folder, and so a sandbox's database. */
export class QueryFolder {
  readonly shared: string;
  readonly own: string;

  constructor({ scratch, task, name }: WorkAttempt, output: number) {
    this.shared = join(dirname(scratch), `query-${task.jobId}-${output}-${threadId}`);
    this.own = join(this.shared, name);
    mkdirSync(this.own, { recursive: true });
    // DuckDB makes it only once.
    mkdirSync(join(this.shared, 'spill'), { recursive: true });
    users.set(this.shared, (users.get(this.shared) ?? 0) + 1);
  }

  remove(): void {
    const left = (users.get(this.shared) as number) - 1;
    if (left > 0) users.set(this.shared, left);
    else users.delete(this.shared);
    rmSync(left > 0 ? this.own : this.shared, { recursive: true, force: true });
  }
}
