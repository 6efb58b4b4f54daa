import type { FileMetaData, SchemaElement } from 'hyparquet';
import { shortened } from '../../core/formats/shown-cells.ts';
import { unzstdChunk, ZstdDecoder } from '../../lib/compression/zstd-decoder.ts';
import { type Located, readAll } from '../../lib/store/store.ts';
import { objectMissing } from '../../lib/store/store-errors.ts';
import { MiB } from '../../lib/util/units.ts';
import { LIMITS, type RowRange, type ShownRows, tooCostly } from './row-range.ts';

const DAY_MS = 86_400_000;

export async function readParquetRows({ store, key }: Located, { start, end }: RowRange): Promise<ShownRows> {
  const { parquetMetadataAsync, parquetReadObjects, parquetSchema } = await import('hyparquet');
  const object = await store.head(key);
  if (!object) throw objectMissing(store.root + key);
  let heldBytes = 0;
  const hold = (bytes: number): void => {
    heldBytes += bytes;
    if (heldBytes > LIMITS.heldBytes) throw tooCostly();
  };
  const file = {
    byteLength: object.size,
    async slice(from: number, to = object.size): Promise<ArrayBuffer> {
      hold(to - from);
      return new Uint8Array(await readAll(store, key, { start: from, end: to, etag: object.etag })).buffer;
    },
  };
  const metadata = await parquetMetadataAsync(file);
  const fields = parquetSchema(metadata).children.map(({ element }) => element);
  const decoder = new ZstdDecoder(128 * MiB);
  const decompress = (input: Uint8Array, bytes: number): Uint8Array => {
    hold(bytes);
    return new Uint8Array(Buffer.concat([...unzstdChunk(decoder, input)]));
  };
  const rows = await parquetReadObjects({
    file,
    metadata: withPlainDecimals(metadata, fields),
    rowStart: start,
    rowEnd: Math.min(end, Number(metadata.num_rows)),
    compressors: { ZSTD: decompress },
  }).finally(() => decoder.close());
  return {
    columns: shortened(fields.map(({ name }) => name)),
    rows: rows.map((row) => shortened(fields.map((field) => textOf(row[field.name], field)))),
  };
}

const isDecimal = (field: SchemaElement): boolean => field.converted_type === 'DECIMAL';

/** hyparquet would round them to doubles. */
function withPlainDecimals(metadata: FileMetaData, fields: SchemaElement[]): FileMetaData {
  const plain = (field: SchemaElement): SchemaElement =>
    isDecimal(field) && fields.includes(field)
      ? { ...field, converted_type: undefined, logical_type: undefined }
      : field;
  return { ...metadata, schema: metadata.schema.map(plain) };
}

function textOf(value: unknown, field: SchemaElement): string {
  if (value === null || value === undefined) return '';
  if (isDecimal(field)) return decimalText(value as Uint8Array | bigint | number, field.scale ?? 0);
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return value.toISOString().slice(0, field.type === 'INT32' && value.getTime() % DAY_MS === 0 ? 10 : undefined);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? String(item) : item));
}

function decimalText(stored: Uint8Array | bigint | number, scale: number): string {
  const value =
    stored instanceof Uint8Array
      ? BigInt.asIntN(8 * stored.length, BigInt(`0x${Buffer.from(stored).toString('hex')}`))
      : BigInt(stored);
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${value < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}
