// A column that is copied from Parquet to Parquet keeps a type which its JSON does not show, if all its rows had that
// type. Each task puts the type's code, and the code's complement, above the bits of json-types.ts. In the union of all
// the tasks' bits, the two overlap if the tasks disagree.

/** A code is stored, so more may only be added at the end. The first stands for any type that JSON does show. */
const PLAIN_TYPES = [
  undefined,
  ...['FLOAT', 'DOUBLE', 'DATE', 'TIME', 'TIMESTAMP', 'TIMESTAMP_NS', 'TIMESTAMP WITH TIME ZONE'],
  ...['TIME WITH TIME ZONE', 'UUID', 'BLOB'],
];
/** The code of a DECIMAL is its precision times this, plus its scale. */
const PRECISION_UNIT = 64;
const CODE_BITS = 12;
const CODE_MASK = 2 ** CODE_BITS - 1;
const SHIFT = 5;

export const ORIGIN_MASK = (2 ** (2 * CODE_BITS) - 1) << SHIFT;

export function originBitsOf(sqlType: string | undefined): number {
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(sqlType ?? '') ?? [];
  const code = precision
    ? Number(precision) * PRECISION_UNIT + Number(scale)
    : Math.max(0, PLAIN_TYPES.indexOf(sqlType));
  return (code | ((CODE_MASK - code) << CODE_BITS)) << SHIFT;
}

export function originTypeOf(bits: number): string | undefined {
  const code = (bits >> SHIFT) & CODE_MASK;
  if (code & (bits >> (SHIFT + CODE_BITS))) return undefined;
  if (code < PRECISION_UNIT) return PLAIN_TYPES[code];
  return `DECIMAL(${Math.floor(code / PRECISION_UNIT)},${code % PRECISION_UNIT})`;
}
