import { randomInt } from 'node:crypto';
import type { HashRange } from '../../lib/messages.ts';
import { PACKAGE_FILES } from '../../lib/package-files.ts';
import { KernelMemory } from '../../lib/util/kernel-memory.ts';
import { MiB } from '../../lib/util/units.ts';
import type { Value } from '../analysis/analysis.ts';
import { Combining, MAX_LINE_BYTES } from './partial-format.ts';

/** The counter must be drained once it holds more than this. */
export const MAX_COUNTED_BYTES = 16 * MiB;

export interface Partitioning {
  /** The positions of the partition key's cells. A line must have another cell after them. */
  keyCells: number[];
  range: Pick<HashRange, 'depth' | 'prefix'>;
  bits: number;
  /** Other than 0 for segments that must have nothing to do with those of partials. */
  salt?: number;
  /** Its lines are a query's, and may be of any length. */
  takesLongLines?: boolean;
}

/** The exports of ./kernels. */
interface Exports {
  resetCounter(...places: number[]): void;
  countBatch(start: number, end: number): number;
  countLines(start: number, end: number, keyCount: number, scratch: number): number;
  writeLines(into: number): number;
  partitionLines(...places: number[]): void;
}

const memory = new KernelMemory(PACKAGE_FILES.shuffleKernels);
const region = (mebibytes: number): number => memory.region(mebibytes).start;

const COMBININGS = region(0);
const IS_KEY = region(0);
const SEGMENT_ENDS = region(0);
const INPUT = region(4);
const SCRATCH = region(4);
const TABLES_BYTES = 64 * MiB;
/** Partitioning keeps its notes here. */
const TABLES = region(TABLES_BYTES / MiB);
/** Partitioning copies its lines here. */
const ARENA = region(64);
const HEAP = region(20);
const LINES = region(64);

function combiningOf({ type, combine }: Value): Combining {
  if (combine === 'sum') return Combining.Sum;
  if (type === 'integer') return combine === 'min' ? Combining.MinInteger : Combining.MaxInteger;
  return combine === 'min' ? Combining.MinText : Combining.MaxText;
}

const idle: ShuffleKernel[] = [];

/** Combines and partitions the lines of partials. What it returns is valid until its next call. */
export class ShuffleKernel {
  readonly #bytes: Buffer;
  readonly #exports: Exports;
  #keyCount = 0;
  #valueCount = 0;

  /** Give it back with `release`. */
  static borrow(): ShuffleKernel {
    return idle.pop() ?? new ShuffleKernel();
  }

  private constructor() {
    ({ exports: this.#exports, bytes: this.#bytes } = memory.instantiate<Exports>());
  }

  release(): void {
    idle.push(this);
  }

  startCounting({ keys, values = [] }: { keys: string[]; values?: Value[] }): void {
    this.#keyCount = keys.length;
    this.#valueCount = values.length;
    this.#bytes.set(values.map(combiningOf), COMBININGS);
    this.#resetCounter();
  }

  /** These two take up to 1 MB and one more emit or line, and return the bytes that the counter holds. */
  countBatch(batch: Uint8Array): number {
    this.#bytes.set(batch, INPUT);
    return this.#exports.countBatch(INPUT, INPUT + batch.length);
  }

  countLines(lines: Uint8Array): number {
    this.#bytes.set(lines, INPUT);
    return this.#exports.countLines(INPUT, INPUT + lines.length, this.#keyCount, SCRATCH);
  }

  /** Empties the counter. */
  drain(): Buffer {
    const lines = this.#bytes.subarray(LINES, this.#exports.writeLines(LINES));
    this.#resetCounter();
    return lines;
  }

  /** Gives the lines of each segment, and leaves out those outside the range. The counter must be empty. */
  partition(lines: Buffer, partitioning: Partitioning): Buffer[] {
    const { keyCells, range, bits, salt = 0 } = partitioning;
    const bytes = this.#bytes;
    if (lines.length > MAX_LINE_BYTES && lines.indexOf('\n') === lines.length - 1) {
      // Only a query has such lines, and their key is a short first cell.
      const start = Buffer.concat([lines.subarray(0, lines.indexOf('\t')), Buffer.from('\t\n')]);
      return this.partition(start, partitioning).map(({ length }) => (length > 0 ? lines : Buffer.alloc(0)));
    }
    if (lines.buffer !== bytes.buffer) bytes.set(lines, LINES);
    const cells = Math.max(-1, ...keyCells) + 1;
    for (let cell = 0; cell < cells; cell++) bytes[IS_KEY + cell] = keyCells.includes(cell) ? 1 : 0;
    const choice = [IS_KEY, cells, salt, range.depth, range.prefix, bits];
    this.#exports.partitionLines(LINES, LINES + lines.length, ...choice, TABLES, ARENA, SEGMENT_ENDS);
    this.#resetCounter();
    const endOf = (segment: number): number => (segment < 0 ? ARENA : bytes.readUInt32LE(SEGMENT_ENDS + segment * 4));
    return Array.from({ length: 2 ** bits }, (_, segment) => bytes.subarray(endOf(segment - 1), endOf(segment)));
  }

  #resetCounter(): void {
    this.#exports.resetCounter(TABLES, TABLES_BYTES, ARENA, HEAP, COMBININGS, this.#valueCount, randomInt(2 ** 31));
  }
}
