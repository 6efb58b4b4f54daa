import { clamp, KiB } from '../../lib/util/units.ts';
import { type AnyReduce, roundsOf } from '../analysis/rounds.ts';
import { MAX_SEGMENT_BITS } from './partial-format.ts';

export const ALL_HASHES = { depth: 0, prefix: 0 };

/** The lines of a query start with DuckDB's hash of their key. */
export const QUERY_PARTITIONING = { keyCells: [0], takesLongLines: true };

/** Less would compress badly. */
const MIN_SEGMENT_BYTES = 64 * KiB;

export function segmentBitsFor(plainBytes: number): number {
  return clamp(Math.floor(Math.log2(plainBytes / MIN_SEGMENT_BYTES)), 0, MAX_SEGMENT_BITS);
}

/** Where a round's partition key stands in its lines. After the first round, it leads them. */
export function keyCellsOf(reduce: AnyReduce, round: number): number[] {
  const partitionBy = roundsOf(reduce)[round]?.partitionBy ?? [];
  return partitionBy.map((name, index) => (round === 0 ? reduce.keys.indexOf(name) : index));
}
