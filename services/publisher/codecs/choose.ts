import type { OutputPlan } from '../../core/job/output-plan.ts';
import { compressionLeftOf, containerOf } from '../../core/shuffle/row-layout.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { type Codec, PLAIN } from './codec.ts';
import { COMPRESSORS } from './compressors.ts';
import { parquetCodec } from './parquet.ts';
import { typedParquetCodec } from './typed-parquet.ts';

export function compressorOf(output: OutputPlan): Codec {
  const compression = compressionLeftOf(output);
  return compression ? COMPRESSORS[compression] : PLAIN;
}

/** A task that only joins what others have encoded needs no `jsonTypes`. */
export function codecOf(attempt: WorkAttempt, output: OutputPlan, jsonTypes: number[] = []): Codec {
  if (containerOf(output) !== 'parquet') return compressorOf(output);
  const { columns } = output.plan;
  if (columns.some(({ sqlType }) => sqlType)) return typedParquetCodec(columns, { jsonTypes, attempt });
  return parquetCodec(columns, { jsonTypes, mayBeOld: attempt.job.record.formatVersion < 2 });
}
