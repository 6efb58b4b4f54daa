import { withQueryResults } from '../analyses/sql/plan/query-plan.ts';
import type { StageHandler } from '../core/worker/handler.ts';
import type { ThreadPool } from '../core/worker/threads/thread-pool.ts';
import type { Work } from '../lib/messages.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import { joinResults } from './join.ts';
import { putPart } from './parts.ts';
import { sharedTask } from './shared-task.ts';

export { resultService } from './result-service.ts';

const MIN_SLOT_BYTES = 192 * MiB;

/** Sorted files and encoded rows to one file. */
export function createPublisher(threads: ThreadPool, memoryBytes: number): StageHandler {
  // A small job should not wait behind a huge one, and a task that waits for the store leaves its core to another.
  const slots = clamp(Math.floor(memoryBytes / MIN_SLOT_BYTES), 2, threads.cores + 1);
  return {
    stage: 'publish',
    slots,
    async run(attempt) {
      const { kind } = attempt.task.work as Work;
      // It may need all the memory, to find a graph's nodes.
      if (kind.case === 'join') return joinResults({ ...attempt, job: await withQueryResults(attempt.job) });
      const own = { ...attempt, memoryBytes: attempt.memoryBytes / slots };
      if (kind.case === 'part')
        return putPart({ ...own, job: await withQueryResults(own.job, [kind.value.output]) }, kind.value);
      return threads.cores > 1 && kind.case !== 'gather' ? threads.run(own) : sharedTask(own);
    },
    close: () => threads.close(),
  };
}
