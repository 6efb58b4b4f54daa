// The short cut from CSV to a query: the kernels copy the cells that it names, many rows at a time.
import { isUtf8 } from 'node:buffer';
import type { Header } from '../../core/analysis/cells.ts';
import { DELIMITERS } from '../../lib/text/csv.ts';
import { KiB } from '../../lib/util/units.ts';
import type { Window } from '../bytes/window.ts';
import { MAX_ITEM_BYTES, REGIONS, type Workspace } from '../bytes/workspace.ts';
import { CELL_ENTRY_BYTES, CellPlan } from '../kernels/csv-slots.ts';
import type { Reading } from '../reading.ts';
import type { Dialect } from './csv-dialect.ts';
import type { JsonLines } from './json-row.ts';

const BATCH_BYTES = 256 * KiB;
const ROWS = REGIONS.links.start >> 2;

/** Rows as JSON in which every cell is text, and where the cells lie in the input. */
export interface CellLines extends JsonLines {
  /** The index in the workspace's words of the start and the end of each of a row's wanted cells. */
  spansOf(row: number): number;
}

export interface CellLinesTaker {
  columns: number[];
  take(lines: CellLines): void;
}

interface CsvFile {
  header: Header;
  /** The names as the header row has them. */
  written: string[];
  dialect: Dialect;
  /** Of the header, or else of the first row. */
  firstOffset: number;
}

/** Nothing if the job or the file needs each row to be looked at. */
export function batchTakerFor(file: CsvFile, reading: Reading): ((window: Window, stop: number) => void) | undefined {
  const { job, collectors, workspace, tally } = reading.scope;
  const { delimiter, skipsSpaces, escape: escapeCharacter = '\\' } = file.dialect;
  if (collectors.length > 1 || job.options.maxDocs !== undefined || job.options.null !== undefined) return undefined;
  if (skipsSpaces || escapeCharacter !== '\\' || !DELIMITERS.includes(delimiter)) return undefined;
  const taker = collectors[0]?.cellLinesTaker?.(file.header);
  if (!taker || !writePlan(file, taker.columns, workspace)) return undefined;

  const { bytes, words, kernels } = workspace;
  const into = REGIONS.projection.start;
  const stride = 1 + 2 * taker.columns.length;
  const spansOf = (row: number): number => ROWS + row * stride + 1;
  let nextBatchOffset = file.firstOffset + 1;
  return (window, stop) => {
    const { start, offset } = window;
    if (offset < nextBatchOffset) return;
    const last = Math.min(stop, window.end, start + BATCH_BYTES);
    const end = Math.min(window.end, start + MAX_ITEM_BYTES);
    const count = kernels.projectCells(start, last, end, REGIONS.wanted.start, into, into + BATCH_BYTES, ROWS * 4);
    if (count === 0) return;
    const offsetOf = (row: number): number => offset + (words[spansOf(row) - 1] as number) - start;
    const rowsEnd = words[spansOf(count) - 1] as number;
    if (!isUtf8(bytes.subarray(start, rowsEnd))) {
      nextBatchOffset = offsetOf(count);
      return;
    }
    taker.take({ start: into, end: words[spansOf(count)] as number, count, offsetOf, spansOf });
    tally.counts.records += count;
    tally.counts.recordsSelected += count;
    window.start = rowsEnd;
  };
}

/** False if there is no room for it. */
function writePlan(
  { header: { columns }, written, dialect }: CsvFile,
  wanted: number[],
  workspace: Workspace,
): boolean {
  const { bytes, words } = workspace;
  const { start, end } = REGIONS.wanted;
  const entries = start + CellPlan.Columns * 4;
  const keys = new Map(wanted.map((index) => [index, Buffer.from(`${JSON.stringify(columns[index]?.name)}:"`)]));
  let next = entries + columns.length * CELL_ENTRY_BYTES;
  if (columns.length === 0 || [...keys.values()].reduce((sum, { length }) => sum + length, next) > end) return false;
  words[(start >> 2) + CellPlan.Delimiter] = dialect.delimiter.charCodeAt(0);
  words[(start >> 2) + CellPlan.Width] = columns.length;
  for (const index of columns.keys()) {
    const [key, name] = [keys.get(index), Buffer.from(written[index] ?? '')];
    words.set([key ? next : 0, key?.length ?? 0, name.length, name[0] ?? 0], (entries + index * CELL_ENTRY_BYTES) >> 2);
    next += key?.copy(bytes, next) ?? 0;
  }
  return true;
}
