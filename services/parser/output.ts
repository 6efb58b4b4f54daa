import { randomInt } from 'node:crypto';
import type { Cell, Emit } from '../lib/analysis/analysis.ts';
import type { Text } from '../lib/analysis/items.ts';
import type { JobPlan } from '../lib/analysis/job-plan.ts';
import { createEncoder } from '../lib/formats/encoder.ts';
import { clamp, formatBytes, KiB, MiB } from '../lib/util/units.ts';
import { FrameWriter, isFramed } from '../lib/work/run-writer.ts';
import { MAX_KEY_BYTES } from '../lib/work/shuffle-format.ts';
import type { Spool } from '../lib/work/spool.ts';
import { Span } from './bytes/span.ts';
import { REGIONS, type Workspace } from './bytes/workspace.ts';

const MOST_COMBINER_BYTES = 16 * MiB;
/** Small, because a waiting task's batch survives collections and ends up in the old heap. */
const BATCH_CHARACTERS = 4 * KiB;
const BATCH_BYTES = MiB;
const CELL_SEPARATOR = 0xff;

/** Where what an analysis emits goes. */
export interface Output {
  emit: Emit;
  /** Says why something emitted since the last call was left out, if anything was. */
  takeLeftOut(): string | undefined;
  flush(): void;
}

export function createOutput(job: JobPlan, parts: { spool: Spool; workspace: Workspace; memoryBytes: number }): Output {
  return job.plan.reduce ? combiner(parts.spool, parts.workspace, parts.memoryBytes) : orderedRun(job, parts.spool);
}

/** Encodes rows in the result's own format. No task needs to keep more of them than --limit. */
function orderedRun(job: JobPlan, spool: Spool): Output {
  const { row } = createEncoder(job.format, job.plan.columns, job.options);
  const frames = isFramed(job) ? new FrameWriter(spool, 'utf8') : undefined;
  const limit = job.options.limit ?? Number.POSITIVE_INFINITY;
  const hasSpans = job.analysis.reads === 'articles';
  let batch = '';
  let rows = 0;
  const flush = (): void => {
    spool.writeText(batch, 'utf8');
    spool.endRows(rows);
    batch = '';
    rows = 0;
  };
  return {
    emit(given) {
      const cells = (hasSpans ? given.map((cell) => (cell instanceof Span ? String(cell) : cell)) : given) as Cell[];
      if (frames) {
        if (frames.rows < limit) frames.row(row(cells));
        return;
      }
      batch += row(cells);
      rows++;
      if (batch.length > BATCH_CHARACTERS) flush();
    },
    takeLeftOut: () => undefined,
    flush,
  };
}

/**
 * Counts keys in the workspace, and spills a partial whenever they outgrow the budget. Keys wait to
 * be counted in batches: between reads of the input, the hash table would always be out of the cache.
 */
function combiner(spool: Spool, { bytes, words, kernels }: Workspace, memoryBytes: number): Output {
  const { counterBatch, counterTables, counterArena, counterSpill } = REGIONS;
  const budgetBytes = clamp(memoryBytes / 16, 256 * KiB, MOST_COMBINER_BYTES);
  const batchEnd = counterBatch.start + Math.min(budgetBytes, BATCH_BYTES);
  const reset = (): void =>
    kernels.resetCounter(
      counterTables.start,
      counterTables.end - counterTables.start,
      counterArena.start,
      randomInt(2 ** 31),
    );
  let next = counterBatch.start;
  let leftOut: string | undefined;
  const last = { cell: undefined as unknown, start: 0, end: 0 };
  reset();

  /** Returns the place after the text, or after MAX_KEY_BYTES of it. */
  function write(text: Text, at: number): number {
    if (typeof text === 'string') {
      return at + bytes.utf8Write(text, at, MAX_KEY_BYTES);
    }
    if (!(text instanceof Span)) throw new TypeError(`a key must be text, not ${text === null ? 'null' : typeof text}`);
    return kernels.copyBytes(text.start, Math.min(text.end, text.start + MAX_KEY_BYTES), at);
  }

  function countBatch(spillAboveBytes: number): void {
    const heldBytes = kernels.countKeys(counterBatch.start, next);
    next = counterBatch.start;
    last.cell = undefined;
    if (heldBytes <= spillAboveBytes) return;
    spool.writeBytes(bytes.subarray(counterSpill.start, counterSpill.start + kernels.spillCounter(counterSpill.start)));
    spool.endBlob();
    reset();
  }

  return {
    emit(cells) {
      const key = next + 8;
      // A first cell that repeats is copied from the key before, which is quicker than encoding it.
      const isRepeat = cells[0] === last.cell && typeof last.cell === 'string';
      let end = isRepeat ? kernels.copyBytes(last.start, last.end, key) : write(cells[0] as Text, key);
      words[(next >> 2) + 1] = end - key;
      for (let index = 1; index < cells.length && end - key < MAX_KEY_BYTES; index++) {
        bytes[end] = CELL_SEPARATOR;
        end = write(cells[index] as Text, end + 1);
      }
      // A write that ran out of room stops within one character of it.
      if (end - key > MAX_KEY_BYTES - 4) {
        leftOut = `a key longer than ${formatBytes(MAX_KEY_BYTES)} was left out`;
        return;
      }
      words[next >> 2] = end - key;
      last.cell = cells[0];
      last.start = key;
      last.end = key + (words[(next >> 2) + 1] as number);
      next = (end + 7) & ~7;
      if (next > batchEnd) countBatch(budgetBytes);
    },
    takeLeftOut() {
      const reason = leftOut;
      leftOut = undefined;
      return reason;
    },
    flush: () => countBatch(0),
  };
}
