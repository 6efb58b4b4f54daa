import type { Column, ColumnType, Emit, Plan } from '../../core/analysis/analysis.ts';
import { plural } from '../../lib/util/units.ts';
import { describeValue } from './values.ts';

type Cells = Parameters<Emit>[0];

const isNoString = (cell: unknown): boolean => typeof cell !== 'string';
const isText = (cell: unknown): boolean =>
  typeof cell === 'string' || (typeof cell === 'object' && cell !== null && 'start' in cell && 'includes' in cell);
const isListOf = (type: string) => (cell: unknown) => Array.isArray(cell) && cell.every((item) => typeof item === type);
const isInt64 = (cell: unknown): boolean => typeof cell === 'bigint' && BigInt.asIntN(64, cell) === cell;

/** It is written as a whole number, whose last digits a double does not hold. From 1e21 on, an exponent is written. */
const mayBeRounded = (cell: unknown): boolean =>
  typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER && Math.abs(cell) < 1e21;

function isJson(cell: unknown): boolean {
  try {
    JSON.parse(cell as string);
    return typeof cell === 'string' && !cell.includes('\n');
  } catch {
    return false;
  }
}

const FITS: Record<ColumnType, (cell: unknown) => boolean> = {
  text: isText,
  integer: (cell) => Number.isSafeInteger(cell) || isInt64(cell),
  real: Number.isFinite,
  json: isJson,
  'text[]': isListOf('string'),
  'boolean[]': isListOf('boolean'),
  bytes: (cell) =>
    typeof cell === 'object' && cell !== null && Symbol.iterator in cell && !(cell instanceof Uint8Array),
};

export function isColumn(column: Column | undefined): boolean {
  return typeof column?.name === 'string' && Object.hasOwn(FITS, column.type);
}

/** Gives a function that checks what a plugin's `map` emits, and returns it as the encoders take it. */
export function cellChecker({ columns, reduce }: Plan<unknown>): (cells: Cells) => Cells {
  const keys: Column[] = reduce?.keys.map((name) => ({ name, type: 'text' })) ?? [];
  const expected = reduce ? [...keys, ...(reduce.values ?? [])] : columns;
  const mayBeReal = (name: string): boolean =>
    columns.some((each) => each.type === 'real') && columns.every((each) => each.name !== name || each.type === 'real');

  function fits({ name, type }: Column, cell: unknown, index: number): boolean {
    if (!reduce) return (cell === null && type !== 'bytes') || FITS[type](cell);
    if (index >= keys.length) return FITS[type](cell);
    if (typeof cell === 'number') return !mayBeRounded(cell) || mayBeReal(name);
    return isText(cell) || typeof cell === 'bigint';
  }

  function problemWith({ name, type }: Column, cell: unknown): string {
    if (mayBeRounded(cell) && (reduce || type === 'integer'))
      return `${name} is ${cell}, and a number of 2^53 or more may have been rounded; emit a bigint`;
    if (typeof cell === 'bigint' && type === 'integer')
      return `${name} is ${describeValue(cell)}, which does not fit in 64 bits; make it a text or json column`;
    return `${name} must be ${type}, not ${describeValue(cell)}`;
  }

  return (cells) => {
    if (!Array.isArray(cells) || cells.length !== expected.length)
      throw new Error(
        `emit takes an array of ${expected.map(({ name }) => name).join(', ')}, not ${Array.isArray(cells) ? plural(cells.length, 'cell') : describeValue(cells)}`,
      );
    // The combiner replaces half a surrogate pair by itself.
    if (reduce && !reduce.values && cells.findIndex(isNoString) < 0) return cells;
    return expected.map((column, index) => {
      const cell = cells[index];
      if (!fits(column, cell, index)) throw new Error(problemWith(column, cell));
      // Half a surrogate pair has no UTF-8.
      if (typeof cell === 'string') return cell.toWellFormed();
      if (typeof cell === 'bigint') return String(cell);
      return column.type === 'bytes' ? checkedChunks(column.name, cell) : cell;
    });
  };
}

function* checkedChunks(name: string, chunks: Iterable<unknown>): Generator<Uint8Array> {
  for (const chunk of chunks) {
    if (!(chunk instanceof Uint8Array))
      throw new Error(`each chunk of ${name} must be a Uint8Array, not ${describeValue(chunk)}`);
    yield chunk;
  }
}
