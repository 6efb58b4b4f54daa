import { roundsOf } from '../core/analysis/rounds.ts';
import { runsAlone } from '../core/job/tasks.ts';
import type { Attempt, StageHandler } from '../core/worker/handler.ts';
import type { ThreadPool } from '../core/worker/threads/thread-pool.ts';
import { prepareDatabase } from '../lib/duckdb/database.ts';
import type { Work } from '../lib/messages.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import { aggregateTask } from './aggregate-task.ts';
import { Shares } from './shares.ts';

const MIN_SLOT_BYTES = 256 * MiB;
/** What DuckDB and Node take to reduce lines without spilling, for each of their bytes. */
const MEMORY_PER_BYTE = 12;

/** Partials to fewer partials, to the next round's, or to sorted files. */
export function createAggregator(threads: ThreadPool, memoryBytes: number): StageHandler {
  const { cores } = threads;
  const slots = clamp(Math.floor(memoryBytes / MIN_SLOT_BYTES), 1, cores);
  const shares = new Shares(slots);
  return {
    stage: 'aggregate',
    slots,
    warmUp: prepareDatabase,
    run(attempt) {
      const slotBytes = attempt.memoryBytes / slots;
      const count = clamp(Math.ceil(memoryNeededBy(attempt) / slotBytes), 1, slots);
      const own = { ...attempt, memoryBytes: slotBytes * count };
      const isAlone = runsAlone(attempt.task.work);
      return shares.use(count, attempt.signal, async () => {
        if (!isAlone && cores > 1) return threads.run(own, Math.ceil((cores * count) / slots));
        return aggregateTask({ ...own, cores });
      });
    },
    close: () => threads.close(),
  };
}

function memoryNeededBy({ task, job }: Attempt): number {
  const { kind } = task.work as Work;
  if (kind.case === 'final' || (kind.case === 'step' && kind.value.isAlone)) return Number.POSITIVE_INFINITY;
  if (kind.case === 'step') return Math.max(MIN_SLOT_BYTES, Number(kind.value.plainBytes) * MEMORY_PER_BYTE);
  if (kind.case !== 'reduce') return 0;
  const { output, round, plainBytes } = kind.value;
  const { query, reduce } = job.outputs[output]?.plan ?? {};
  // Nothing tells how much a user's query or loop will need.
  if (query || roundsOf(reduce)[round]?.prepare) return Number.POSITIVE_INFINITY;
  return Math.max(MIN_SLOT_BYTES, Number(plainBytes) * MEMORY_PER_BYTE);
}
