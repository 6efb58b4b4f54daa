// In Parquet, a `json` column gets the narrowest type that keeps every digit of its values. Each task notes the types
// that its cells rule out, as bits, and the union of all the tasks' bits decides.
import type { ValueType } from '../../lib/parquet/schema.ts';
import { fitsDouble } from '../../lib/text/numbers.ts';
import type { Cell, Column } from '../analysis/analysis.ts';

const TYPES: ValueType[] = ['int64', 'decimal', 'double', 'boolean'];
const [NOT_INT64, NOT_DECIMAL, NOT_DOUBLE, NOT_BOOLEAN, HAS_VALUE] = [1, 2, 4, 8, 16];
const ONLY_TEXT = 31;

function isShortNatural(json: string): boolean {
  for (let at = 0; at < json.length; at++) if ((json.charCodeAt(at) - 0x30) >>> 0 > 9) return false;
  return json.length > 0 && json.length < 16;
}

function bitsOf(spaced: string): number {
  if (isShortNatural(spaced) || /^\s*-?\d{1,15}\s*$/.test(spaced)) return HAS_VALUE | NOT_BOOLEAN;
  const json = spaced.trim();
  if (json === 'null') return 0;
  if (json === 'true' || json === 'false') return ONLY_TEXT & ~NOT_BOOLEAN;
  if (!/^-?\d/.test(json)) return ONLY_TEXT;
  if (/^-?\d+$/.test(json)) {
    if (json.replace('-', '').length > 38) return ONLY_TEXT;
    const isInt64 = BigInt.asIntN(64, BigInt(json)) === BigInt(json);
    return HAS_VALUE | NOT_BOOLEAN | NOT_DOUBLE | (isInt64 ? 0 : NOT_INT64);
  }
  const number = Number(json);
  const isDouble = fitsDouble(json) && (Math.abs(number) < 2 ** 53 || /e/i.test(json));
  return HAS_VALUE | NOT_BOOLEAN | NOT_INT64 | NOT_DECIMAL | (isDouble ? 0 : NOT_DOUBLE);
}

/** For the text of a value whose type has HUGEINTs in it. */
function hugeIntegerBitsOf(text: string): number {
  const isHuge = (digits: string): boolean => BigInt.asIntN(64, BigInt(digits)) !== BigInt(digits);
  return text.length > 19 && text.match(/-?\d{19,}/g)?.some(isHuge) ? ONLY_TEXT : 0;
}

/** For a column with a `sqlType`. */
export const hasHugeInteger = (bits: number): boolean => bits !== 0;

export class JsonTypes {
  /** For each column. */
  readonly bits: number[];
  /** The json columns that could still be something other than text. */
  readonly #open: number[];
  readonly #bitsOf: (json: string) => number;

  constructor(columns: Column[]) {
    this.bits = columns.map(() => 0);
    this.#open = columns.flatMap(({ type, sqlType }, index) =>
      type === 'json' && (sqlType?.includes('HUGEINT') ?? true) ? index : [],
    );
    this.#bitsOf = columns.some(({ sqlType }) => sqlType) ? hugeIntegerBitsOf : bitsOf;
  }

  see(cells: readonly Cell[]): void {
    const { bits } = this;
    for (let at = 0; at < this.#open.length; at++) {
      const index = this.#open[at] as number;
      const cell = cells[index];
      if (cell !== null)
        bits[index] = (bits[index] as number) | this.#bitsOf(typeof cell === 'string' ? cell : String(cell));
      if (((bits[index] as number) & ONLY_TEXT) === ONLY_TEXT) this.#open.splice(at--, 1);
    }
  }
}

export function unionOfJsonTypes(columns: Column[], parts: { jsonTypes: number[] }[]): number[] {
  return columns.map((_, index) => parts.reduce((bits, { jsonTypes }) => bits | (jsonTypes[index] ?? 0), 0));
}

export function valueTypeOf(bits: number): ValueType {
  return (bits & HAS_VALUE && TYPES.find((_, index) => (bits & (1 << index)) === 0)) || 'text';
}
