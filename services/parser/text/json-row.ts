// One JSON object becomes a row: by the kernels for `sql`, and by the scanner for every other analysis.
import { isUtf8 } from 'node:buffer';
import { BadItem } from '../../lib/errors.ts';
import { JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import { KiB } from '../../lib/util/units.ts';
import type { Window } from '../bytes/window.ts';
import { MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import type { Reading } from '../reading.ts';
import { writePaths } from './json-paths.ts';
import { decodeSlice } from './lines.ts';
import { CurrentRow, type Projection } from './row.ts';

const OPEN_OBJECT = 0x7b;
const BATCH_BYTES = 256 * KiB;
const STARTS = REGIONS.links.start >> 2;

/** The names in so many rows are kept, for when a query names a column that there is not. */
export const NAMED_ROWS = 20;

/** Rows as lines in the workspace, with only what queries name in them. */
export interface JsonLines {
  start: number;
  end: number;
  count: number;
  /** In the object. */
  offsetOf(row: number): number;
}

export function isJsonSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09;
}

/** Each `load` throws BadItem at a fault, and otherwise leaves `row` ready. */
export class JsonRow {
  readonly row: CurrentRow;
  readonly #reading: Reading;
  readonly #scanner = new JsonScanner();
  readonly #names: string[];
  readonly #isScanned: boolean;
  /** The address of what queries want of a row; left out if they want all of it. */
  readonly #paths: number | undefined;
  /** Lines before this are taken one by one. */
  #nextBatchOffset = 0;

  constructor(reading: Reading) {
    const { job, workspace } = reading.scope;
    const wanted = job.outputs.flatMap(({ plan }) => (plan.select ? [plan.select.tables.rows] : []));
    this.row = new CurrentRow(reading);
    this.#reading = reading;
    this.#names = this.row.wanted.map((field) => JSON.stringify(field));
    this.#isScanned = wanted.length < job.outputs.length;
    if (wanted.length === 0) return;
    this.row.projection = { start: 0, end: 0, rowStart: 0, rowEnd: 0 };
    if (!wanted.includes(null))
      this.#paths = writePaths(
        wanted.flatMap((paths) => paths ?? []),
        workspace,
      );
  }

  /** For any but `sql`. */
  loadText(text: string): void {
    const { row } = this;
    if (text[0] !== '{' && text.trimStart()[0] !== '{') throw new BadItem('the line is not a JSON object');
    row.values.fill(undefined);
    if (row.picks) row.fields = [];
    this.#scanner.each(text, this.#keep);
  }

  /** There must be no white space around the bytes. */
  loadBytes(start: number, end: number): void {
    if (!this.row.projection) {
      this.loadText(decodeSlice(this.#reading, start, end));
      return;
    }
    const { bytes, kernels } = this.#reading.scope.workspace;
    let [from, to] = [start, end];
    if (!kernels.isAscii(start, end) && !isUtf8(bytes.subarray(start, end))) {
      from = REGIONS.bodyB.start;
      to = from + bytes.utf8Write(decodeSlice(this.#reading, start, end), from, MAX_ITEM_BYTES);
    }
    const isValid = bytes[from] === OPEN_OBJECT && this.#project(from, to, this.row.projection);
    // The scanner says what is wrong.
    if (this.#isScanned || !isValid) this.loadText(bytes.utf8Slice(from, to));
    if (!isValid) throw new BadItem('not valid JSON');
  }

  /** Hands the job's queries the lines from the window's start at once, as far as each is just a sound object. */
  takeLines(window: Window, stop: number): void {
    const { scope } = this.#reading;
    const { bytes, words, kernels } = scope.workspace;
    const { start, offset } = window;
    if (this.#paths === undefined || this.#isScanned || offset < this.#nextBatchOffset) return;
    const last = Math.min(stop, window.end, start + BATCH_BYTES);
    const end = Math.min(window.end, start + MAX_ITEM_BYTES);
    const count = kernels.projectLines(start, last, end, this.#paths, REGIONS.projection.start, STARTS * 4);
    const linesEnd = words[STARTS + count] as number;
    if (count === 0) return;
    if (!isUtf8(bytes.subarray(start, linesEnd))) {
      this.#nextBatchOffset = offset + linesEnd - start;
      return;
    }
    const offsetOf = (row: number): number => offset + (words[STARTS + row] as number) - start;
    const batch = { start: REGIONS.projection.start, end: kernels.projectionEnd(), count, offsetOf };
    for (const collector of scope.collectors) collector.takeJsonLines?.(batch);
    scope.tally.counts.records += count;
    scope.tally.counts.recordsSelected += count;
    window.start = linesEnd;
  }

  #project(start: number, end: number, projection: Projection): boolean {
    const { kernels } = this.#reading.scope.workspace;
    projection.rowStart = start;
    projection.rowEnd = end;
    if (this.#paths === undefined) {
      projection.start = start;
      projection.end = end;
      return kernels.skipJson(start, end) === end;
    }
    const isValid = kernels.projectJson(start, end, this.#paths, REGIONS.projection.start) === end;
    projection.start = REGIONS.projection.start;
    projection.end = kernels.projectionEnd();
    return isValid;
  }

  readonly #keep = (name: string, value: string): void => {
    const { row } = this;
    const index = this.#names.indexOf(name);
    if (index >= 0) row.values[index] = value;
    if (row.picks?.(jsonToText(name))) row.fields.push([jsonToText(name), value]);
  };
}
