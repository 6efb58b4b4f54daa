import { MillError } from '../../lib/errors.ts';
import { MiB } from '../../lib/util/units.ts';

/** Rows by their numbers, from 0, without `end`. */
export interface RowRange {
  start: number;
  end: number;
}

export interface ShownRows {
  /** Empty for a format that names none. */
  columns: string[];
  rows: string[][];
}

/** A coordinator is small, and has other work. */
export const LIMITS = { scannedBytes: 256 * MiB, heldBytes: 64 * MiB };

export function tooCostly(): MillError {
  return new MillError(
    'usage',
    'These rows are too large, or too far into the result, to show here. Download it instead.',
  );
}
