import type { Emit, Origin } from '../core/analysis/analysis.ts';
import type { Header } from '../core/analysis/cells.ts';
import { FORMATS } from '../core/formats/formats.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import type { TaskTally } from '../core/job/tally.ts';
import { parsedLayoutOf } from '../core/shuffle/row-layout.ts';
import type { Spool } from '../core/shuffle/spool.ts';
import type { ThreadAttempt } from '../core/worker/threads/protocol.ts';
import type { Blob } from '../lib/messages.ts';
import type { Workspace } from './bytes/workspace.ts';
import { combiner } from './combiner.ts';
import { countsFor, keyedRowCollector, withFunnel } from './funnel/collectors.ts';
import type { ParquetInput } from './query/parquet-file.ts';
import { QueryCollector, type QueryRole } from './query/query-collector.ts';
import type { ParseScope, Reading } from './reading.ts';
import { recordCollector, rowCollector } from './row-collectors.ts';
import type { CellLinesTaker } from './text/csv-batches.ts';
import type { JsonLines } from './text/json-row.ts';

/** Where what an analysis emits goes. */
export interface Collector {
  emit: Emit;
  /** Says why something emitted since the last call was left out, if anything was. */
  takeLeftOut(): string | undefined;
  flush(): void;
  /** It has the rows that --limit asks for. */
  isFull?(): boolean;
  close?(): void;
  /** What is emitted from now on comes from this. */
  follow?(reading: Reading): void;
  declare?(header: Header): void;
  /** A short cut, for when every output is a query. */
  takeJsonLines?(lines: JsonLines): void;
  /** The same for CSV, when the only output is one. */
  cellLinesTaker?(header: Header): CellLinesTaker | undefined;
  /** For one that reads Parquet itself. */
  takeParquet?(input: ParquetInput): Promise<void>;
  /** For one with blobs that are in no spool: gives them, after `flush`. */
  finish?(scope: ParseScope): Promise<Blob[]>;
  /** The rows from now on are of a Parquet file with these types in SQL; or, with nothing, of no such file. */
  expectTypes?(typeOf: ((origin: Origin) => string | undefined) | undefined): void;
  /** For rows that are bound for Parquet. */
  jsonTypes?: number[];
}

const IDLE: Collector = { emit() {}, takeLeftOut: () => undefined, flush() {}, async takeParquet() {} };

interface CollectorParts {
  attempt: ThreadAttempt;
  spools: Spool[];
  workspace: Workspace;
  tally: TaskTally;
  role?: QueryRole;
}

/** One for each output, writing to the spool in the same place. */
export function createCollectors({ attempt, spools, workspace, tally, role }: CollectorParts): Collector[] {
  const { job, memoryBytes } = attempt;
  const reducing = job.outputs.filter(({ plan }) => plan.reduce).length;
  const collectorFor = (output: OutputPlan, index: number): Collector => {
    const spool = spools[index] as Spool;
    const { reduce, select, funnel } = output.plan;
    if (role && role.outputIndex !== index) return IDLE;
    if (select) return new QueryCollector(attempt, output, role ?? { outputIndex: index });
    if (reduce) return combiner(reduce, { spool, workspace, output: index, memoryBytes: memoryBytes / reducing });
    const create = FORMATS[output.format].row === 'record' ? recordCollector : rowCollector;
    const rows = funnel?.dedupes
      ? keyedRowCollector(attempt, spool, index)
      : create(output, spool, parsedLayoutOf(output, job.record));
    return funnel ? withFunnel(rows, funnel, countsFor(funnel, index, tally)) : rows;
  };
  return job.outputs.map((output, index) => withNotes(collectorFor(output, index), output, tally));
}

function withNotes(collector: Collector, { plan }: OutputPlan, tally: TaskTally): Collector {
  if (!plan.noteOn) return collector;
  return {
    ...collector,
    emit(cells, verdict) {
      collector.emit(cells, verdict);
      const kind = plan.noteOn?.(cells);
      if (kind) tally.note(kind);
    },
  };
}
