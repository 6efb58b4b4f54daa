// Where a file's row groups lie, and what their statistics say. Asking DuckDB takes as long as reading a small file.
// Field numbers are parquet.thrift's.
import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { ByteRange } from './page-crc.ts';

// biome-ignore lint/suspicious/noExplicitAny: a struct's fields are known by their numbers.
type Struct = Record<`field_${number}`, any>;

const PHYSICAL = { int32: 1, int64: 2, int96: 3, float: 4, double: 5 };
const TIMESTAMP_MILLIS = 9;

const FLOATS = /^(DOUBLE|FLOAT)$/;
const TIMESTAMPS = /^TIMESTAMP( WITH TIME ZONE)?$/;

/** As text: a date in days, and a timestamp in microseconds. Null where it is not known. */
export type Bound = string | null;

export interface RowGroup {
  /** Of its first byte: the split that holds this reads the group. */
  offset: number;
  firstRow: number;
  rows: number;
  /** The bytes of the needed columns. */
  ranges: ByteRange[];
}

export class Footer {
  /** Equal for files whose columns have the same names and types. */
  readonly schemaKey: string;
  readonly #groups: Struct[];
  /** For each column, its element of the schema, and the numbers of its chunks in a row group. */
  readonly #columns: { element: Struct; chunks: number[] }[] = [];

  /** Throws if it is damaged. */
  static async read(path: string): Promise<Footer> {
    const { deserializeTCompactProtocol } = await import('hyparquet/src/thrift.js');
    const { buffer, byteOffset, length } = footerBytes(path);
    return new Footer(deserializeTCompactProtocol({ view: new DataView(buffer, byteOffset, length), offset: 0 }));
  }

  private constructor({ field_2: schema, field_4: groups = [], field_5: pairs = [] }: Struct) {
    const isGeographic = pairs.some(({ field_1: key }: Struct) => Buffer.from(key).toString() === 'geo');
    this.schemaKey = JSON.stringify([schema, isGeographic], (_, value) =>
      value instanceof Uint8Array ? Buffer.from(value).toString('latin1') : value,
    );
    this.#groups = groups;
    let chunk = 0;
    for (let at = 1; at < schema.length; ) {
      const column = { element: schema[at], chunks: [] as number[] };
      for (let left = 1; left > 0; left--, at++) {
        left += schema[at].field_5 ?? 0;
        if (!schema[at].field_5) column.chunks.push(chunk++);
      }
      this.#columns.push(column);
    }
  }

  /** `columns` are the positions of those that are needed. */
  rowGroups(columns: number[]): RowGroup[] {
    const needed = columns.flatMap((column) => this.#columns[column]?.chunks ?? []);
    let firstRow = 0;
    return this.#groups.map(({ field_1: chunks, field_3: count }) => {
      const all: ByteRange[] = chunks.map(
        ({ field_3: { field_7: size, field_9: data, field_11: dictionary } }: Struct) => {
          const start = Math.min(Number(data) || Infinity, Number(dictionary) || Infinity);
          return [start, start + Number(size)];
        },
      );
      const group = {
        offset: Math.min(...all.map(([start]) => start)),
        firstRow,
        rows: Number(count),
        ranges: needed.map((chunk) => all[chunk] as ByteRange),
      };
      firstRow += group.rows;
      return group;
    });
  }

  /** A column's least and greatest values in a row group, for `boundSql`. `type` is what DuckDB reads it as. */
  bounds(group: number, column: number, type: string): [min: Bound, max: Bound] {
    const { element, chunks } = this.#columns[column] as { element: Struct; chunks: number[] };
    // The older fields 1 and 2 were compared as signed bytes.
    const { field_6: min, field_5: max } = this.#groups[group]?.field_1[chunks[0] as number].field_3.field_12 ?? {};
    const boundOf = (bytes?: Uint8Array): Bound =>
      bytes && element.field_1 !== PHYSICAL.int96 ? decodeBound(Buffer.from(bytes), element, type) : null;
    // The greatest float leaves out NaN, which DuckDB puts above it.
    return [boundOf(min), FLOATS.test(type) ? null : boundOf(max)];
  }
}

/** Makes a value of the type from a cell that holds a bound. */
export function boundSql(cell: string, type: string): string {
  if (type === 'DATE') return `DATE '1970-01-01' + ${cell}::INTEGER`;
  return TIMESTAMPS.test(type) ? `make_timestamp(${cell}::BIGINT)::${type}` : `TRY_CAST(${cell} AS ${type})`;
}

function footerBytes(path: string): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const readBefore = (end: number, count: number): Buffer => {
      if (count > end) throw new Error('it is cut short');
      const bytes = Buffer.allocUnsafe(count);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, count, end - count));
    };
    const tail = readBefore(size, 8);
    if (tail.toString('latin1', 4) !== 'PAR1') throw new Error('it does not end as one does, so it may be cut short');
    return readBefore(size - 8, tail.readUInt32LE(0));
  } finally {
    closeSync(descriptor);
  }
}

function decodeBound(bytes: Buffer, element: Struct, type: string): Bound {
  const physical = element.field_1;
  if (type === 'VARCHAR') return isUtf8(bytes) ? bytes.toString() : null;
  if (FLOATS.test(type)) {
    const isFloat = physical === PHYSICAL.float && bytes.length === 4;
    const value =
      physical === PHYSICAL.double && bytes.length === 8
        ? bytes.readDoubleLE()
        : isFloat
          ? bytes.readFloatLE()
          : Number.NaN;
    return Number.isFinite(value) ? String(value) : null;
  }
  if (bytes.length === 0 || bytes.length > 16) return null;
  const isLittleEndian = physical === PHYSICAL.int32 || physical === PHYSICAL.int64;
  const unsigned = BigInt(`0x${(isLittleEndian ? bytes.reverse() : bytes).toString('hex')}`);
  const value = BigInt.asIntN(8 * bytes.length, unsigned);
  const scale = Number(/^DECIMAL\(\d+,(\d+)\)$/.exec(type)?.[1]);
  if (scale >= 0)
    return String(value).replace(/\d+/, (digits) =>
      digits.padStart(scale + 1, '0').replace(new RegExp(`\\d{${scale}}$`), '.$&'),
    );
  if (/^U?((TINY|SMALL|BIG)INT|INTEGER)$/.test(type)) return String(type[0] === 'U' ? unsigned : value);
  // DuckDB takes the extremes for infinities.
  if (type === 'DATE') return value > -(2n ** 24n) && value < 2n ** 24n ? String(value) : null;
  if (!TIMESTAMPS.test(type)) return null;
  const unit = element.field_10?.field_8?.field_2;
  const isInMilliseconds = unit ? unit.field_1 : element.field_6 === TIMESTAMP_MILLIS;
  const microseconds = unit?.field_3 ? value / 1000n : isInMilliseconds ? value * 1000n : value;
  return microseconds > -(2n ** 58n) && microseconds < 2n ** 58n ? String(microseconds) : null;
}
