import type { Cell, Column } from '../core/analysis/analysis.ts';
import type { AnyReduce } from '../core/analysis/rounds.ts';
import type { Encoder, OpenRow } from '../core/formats/encoder.ts';
import { FORMATS } from '../core/formats/formats.ts';
import { JsonTypes } from '../core/formats/json-types.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { NULL_CELL } from '../core/shuffle/line-sql.ts';
import { ESCAPE, ESCAPE_SHIFT } from '../core/shuffle/partial-format.ts';
import { containerOf } from '../core/shuffle/row-layout.ts';
import { sortKeyMaker } from './sort-key.ts';

// Text stays undecoded here, a byte in each character: that is quicker, and compares in byte order.

/** A list is written in pieces of this many items, so that no row has to fit in memory. */
const ITEMS_PER_PIECE = 1000;
const ESCAPE_CHARACTER = String.fromCharCode(ESCAPE);
const ESCAPE_SEQUENCE = new RegExp(`${ESCAPE_CHARACTER}(.)`, 'g');

function unescapeCell(text: string): string {
  if (!text.includes(ESCAPE_CHARACTER)) return text;
  return text.replace(ESCAPE_SEQUENCE, (_, shifted) => String.fromCharCode(shifted.charCodeAt(0) - ESCAPE_SHIFT));
}

export interface RowSink {
  needsKeys: boolean;
  addRow(key: string, row: string): void;
  continueRow(text: string): void;
}

/** Encodes lines as rows of the result. A list column is gathered as it goes, from lines that are sorted. */
export class RowEncoder {
  readonly encoder: Encoder;
  readonly jsonTypes: JsonTypes | undefined;
  readonly #sink: RowSink;
  readonly #columns: Column[];
  readonly #sortKey: (cells: readonly Cell[]) => string;
  readonly #isGathering: boolean;
  readonly #maxItems: number;
  readonly #limit: number;
  /** The current row's line up to its list item, and the items that are not yet written. */
  #lead: string | undefined;
  #items: string[] = [];
  #lastItem: string | undefined;
  #itemCount = 0;
  #rows = 0;
  #open: OpenRow | undefined;

  constructor(output: OutputPlan, sink: RowSink) {
    const { columns } = output.plan;
    const reduce = output.plan.reduce as AnyReduce;
    const asBytes = columns.map(({ name, type }) => ({ name: Buffer.from(name).toString('latin1'), type }));
    this.encoder = FORMATS[output.format].createEncoder(asBytes, output.options);
    this.jsonTypes = containerOf(output) === 'parquet' ? new JsonTypes(columns) : undefined;
    this.#sink = sink;
    this.#columns = columns;
    this.#sortKey = sortKeyMaker(columns, reduce.orderBy);
    this.#isGathering = columns.at(-1)?.type === 'text[]';
    this.#maxItems = reduce.maxItems ?? Number.POSITIVE_INFINITY;
    this.#limit = output.options.limit ?? Number.POSITIVE_INFINITY;
  }

  /** Returns false once no later line can be in the result. */
  add(line: string): boolean {
    if (!this.#isGathering) {
      const cells = this.#cells(line);
      this.#beginRow(this.encoder.row(cells), cells);
      return true;
    }
    const itemStart = line.lastIndexOf('\t') + 1;
    const lead = line.slice(0, itemStart);
    if (lead !== this.#lead) {
      this.endRow();
      if (this.#rows >= this.#limit) return false;
      this.#lead = lead;
    }
    const item = line.slice(itemStart);
    if (item === this.#lastItem || this.#itemCount >= this.#maxItems) return true;
    this.#lastItem = item;
    this.#itemCount++;
    if (this.#items.length === ITEMS_PER_PIECE) this.#writePiece();
    this.#items.push(unescapeCell(item));
    return true;
  }

  endRow(): void {
    if (this.#lead === undefined) return;
    if (this.#open) this.#sink.continueRow(this.#open.more(this.#items) + this.#open.end);
    else {
      const cells = this.#gatheredCells();
      this.#beginRow(this.encoder.row(cells), cells);
    }
    this.#lead = this.#lastItem = this.#open = undefined;
    this.#items = [];
    this.#itemCount = 0;
  }

  #writePiece(): void {
    if (this.#open) this.#sink.continueRow(this.#open.more(this.#items));
    else {
      const cells = this.#gatheredCells();
      this.#open = this.encoder.openRow(cells);
      this.#beginRow(this.#open.start, cells);
    }
    this.#items = [];
  }

  #beginRow(text: string, cells: Cell[]): void {
    this.#rows++;
    this.jsonTypes?.see(cells);
    this.#sink.addRow(this.#sink.needsKeys ? this.#sortKey(cells) : '', text);
  }

  #gatheredCells(): Cell[] {
    const cells = this.#cells(this.#lead as string);
    cells[cells.length - 1] = this.#items;
    return cells;
  }

  #cells(line: string): Cell[] {
    return line.split('\t').map((text, index) => {
      if (text === NULL_CELL) return null;
      const { type } = this.#columns[index] as Column;
      if (type !== 'integer' && type !== 'real') return unescapeCell(text);
      const number = Number(text);
      return type === 'real' || Number.isSafeInteger(number) ? number : text;
    });
  }
}
