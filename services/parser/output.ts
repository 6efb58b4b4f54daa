import { randomInt } from 'node:crypto';
import type { Emit } from '../lib/analysis/analysis.ts';
import type { JobPlan } from '../lib/analysis/job-plan.ts';
import { createEncoder } from '../lib/formats/encoder.ts';
import { clamp, formatBytes, KiB, MiB } from '../lib/util/units.ts';
import { isFramed, RunWriter } from '../lib/work/run-writer.ts';
import { MAX_KEY_BYTES } from '../lib/work/shuffle-format.ts';
import type { Spool } from '../lib/work/spool.ts';
import { REGIONS, type Workspace } from './bytes/workspace.ts';

const MOST_COMBINER_BYTES = 16 * MiB;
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
  const writer = new RunWriter(spool, { isFramed: isFramed(job), encoding: 'utf8' });
  const encoder = createEncoder(job.format, job.plan.columns, job.options);
  const limit = job.options.limit ?? Number.POSITIVE_INFINITY;
  return {
    emit(cells) {
      if (writer.rows < limit) writer.row(encoder.row(cells));
    },
    takeLeftOut: () => undefined,
    flush: () => writer.flush(),
  };
}

/** Counts keys in the workspace, and spills a partial whenever they outgrow the budget. */
function combiner(spool: Spool, { bytes, kernels }: Workspace, memoryBytes: number): Output {
  const { counterTables, counterArena, counterSpill } = REGIONS;
  const spillAt = counterArena.start + clamp(memoryBytes / 16, 256 * KiB, MOST_COMBINER_BYTES);
  const reset = (): number =>
    kernels.resetCounter(
      counterTables.start,
      counterTables.end - counterTables.start,
      counterArena.start,
      randomInt(2 ** 31),
    );
  let key = reset();
  let leftOut: string | undefined;

  function flush(): void {
    spool.writeBytes(bytes.subarray(counterSpill.start, counterSpill.start + kernels.spillCounter(counterSpill.start)));
    spool.endBlob();
    key = reset();
  }

  return {
    emit(cells) {
      const firstLength = bytes.utf8Write(cells[0] as string, key, MAX_KEY_BYTES);
      let end = key + firstLength;
      for (let index = 1; index < cells.length && end - key < MAX_KEY_BYTES; index++) {
        bytes[end++] = CELL_SEPARATOR;
        end += bytes.utf8Write(cells[index] as string, end, MAX_KEY_BYTES);
      }
      // A write that ran out of room stops within one character of it.
      if (end - key > MAX_KEY_BYTES - 4) leftOut = `a key longer than ${formatBytes(MAX_KEY_BYTES)} was left out`;
      else key = kernels.addKey(end - key, firstLength);
      if (key > spillAt) flush();
    },
    takeLeftOut() {
      const reason = leftOut;
      leftOut = undefined;
      return reason;
    },
    flush,
  };
}
