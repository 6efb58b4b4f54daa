import { valueTypeOf } from '../../core/formats/json-types.ts';
import { originTypeOf } from '../../core/formats/origin-types.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { compressionLeftOf, containerOf } from '../../core/shuffle/row-layout.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import type { ValueType } from '../../lib/parquet/schema.ts';
import { type Codec, PLAIN } from './codec.ts';
import { COMPRESSORS } from './compressors.ts';
import { parquetCodec } from './parquet.ts';
import { typedParquetCodec } from './typed-parquet.ts';

const SQL_TYPES: Record<ValueType, string> = {
  int64: 'BIGINT',
  decimal: 'DECIMAL(38, 0)',
  double: 'DOUBLE',
  boolean: 'BOOLEAN',
  text: 'VARCHAR',
};

export function compressorOf(output: OutputPlan): Codec {
  const compression = compressionLeftOf(output);
  return compression ? COMPRESSORS[compression] : PLAIN;
}

/** A task that only joins what others have encoded needs no `jsonTypes`. */
export function codecOf(attempt: WorkAttempt, output: OutputPlan, jsonTypes: number[] = []): Codec {
  if (containerOf(output) !== 'parquet') return compressorOf(output);
  const { columns } = output.plan;
  if (columns.some(({ sqlType }) => sqlType)) return typedParquetCodec(columns, { jsonTypes, attempt });
  const mayBeOld = attempt.job.record.formatVersion < 2;
  if (mayBeOld || !columns.every(({ origin }) => origin) || !jsonTypes.some(originTypeOf))
    return parquetCodec(columns, { jsonTypes, mayBeOld });
  const typed = columns.map((column, index) => {
    const bits = jsonTypes[index] ?? 0;
    return { ...column, sqlType: originTypeOf(bits) ?? SQL_TYPES[valueTypeOf(bits)] };
  });
  return typedParquetCodec(typed, { jsonTypes, attempt });
}
