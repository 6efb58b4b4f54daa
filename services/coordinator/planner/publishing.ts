import { create } from '@bufbuild/protobuf';
import { unionOfJsonTypes } from '../../core/formats/json-types.ts';
import { ORIGIN_MASK } from '../../core/formats/origin-types.ts';
import { encoderOf } from '../../core/job/output-plan.ts';
import { createWork } from '../../core/job/tasks.ts';
import { areRowsFinal, containerOf, stretchBytesOf } from '../../core/shuffle/row-layout.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import { type Blob, type Makings, MakingsSchema, Trial, type Work, type Written } from '../../lib/messages.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import { gather } from './gathering.ts';
import { plainBytesOf } from './hash-ranges.ts';
import type { OutputScope } from './output-scope.ts';
import { partsOf, wholeOf } from './pieces.ts';
import { encodeBytes, MAX_PIECES } from './task-sizes.ts';
import type { Waves } from './waves.ts';

/** A task's result names each of its stretches. */
const MAX_STRETCHES_PER_TASK = 1024;
/** The last task shows the rows in these. */
const SHOWN_BLOBS = 32;

interface OrderedRows {
  blobs: Blob[];
  count: number;
  jsonTypes: number[];
}

/** From a result's rows, in order, to what the last task makes its file from. */
export async function* prepareOutput(given: Blob[], scope: OutputScope): Waves<Makings> {
  const { job, index, output } = scope;
  const count = Math.min(
    sumOf(given, ({ rows }) => rows),
    output.plan.query ? Infinity : (output.options.limit ?? Infinity),
  );
  if (areRowsFinal(output)) return yield* prepareFinalRows(given, count, scope);

  const blobs = yield* gather(output.plan.query ? given : holdingFirst(count, given), 8 * MiB, scope);
  const rows = { blobs, count, jsonTypes: unionOfJsonTypes(output.plan.columns, blobs) };
  // The blobs of format version 1 do not say how much they hold, or of what types.
  const isOld = blobs.some(({ plainBytes }) => plainBytes === 0n);
  const container = containerOf(output);
  const hasJson = container === 'parquet' && output.plan.columns.some(({ type }) => type === 'json');
  if (hasJson && (isOld || output.options.limit !== undefined)) {
    const surveys = isOld ? [surveyOfAll(rows, index)] : encodeWorks(rows, scope, true);
    const origins = given.map(({ jsonTypes }) => ({ jsonTypes: jsonTypes.map((bits) => bits & ORIGIN_MASK) }));
    rows.jsonTypes = unionOfJsonTypes(output.plan.columns, [...(yield surveys), ...(isOld ? [] : origins)]);
  }

  const hasParts = output.options.partSize !== undefined && job.record.trial !== Trial.ESTIMATE;
  const isOneStream = output.plan.folder || typeof container === 'object' || (container && output.compression);
  const isSmall = sumOf(blobs, plainBytesOf) <= taskBytesOf(blobs, scope);
  if (!hasParts && (isOneStream || isOld || isSmall)) return create(MakingsSchema, { rows: rowsOf(rows) });

  const encoded = yield encodeWorks(rows, scope, false);
  const shown = rowsOf({ ...rows, blobs: blobs.slice(0, SHOWN_BLOBS) });
  if (!hasParts) return create(MakingsSchema, { rows: shown, pieces: wholeOf(encoded) });
  const parts = partsOf(encoded, output.options.partSize as number);
  const results = yield parts.map((pieces, number) =>
    createWork({ case: 'part', value: { output: index, number, pieces } }),
  );
  return create(MakingsSchema, { rows: shown, parts: results.map(({ part }) => part as Written) });
}

/** They need only be large enough, and few enough, for S3 to copy. From a local store, the last task reads them anyway. */
async function* prepareFinalRows(given: Blob[], count: number, scope: OutputScope): Waves<Makings> {
  const { job, output } = scope;
  // Gathering may leave four times as many as would fit.
  const fittingBytes = given.length > MAX_PIECES ? (4 * sumOf(given, plainBytesOf)) / MAX_PIECES : 0;
  const pieceBytes = Math.max(32 * MiB, fittingBytes);
  const blobs = job.files.isLocal ? given : yield* gather(given, pieceBytes, scope);
  const separatorBytes = output.plan.query ? 0 : encoderOf(output).separator.length;
  const data = blobs.map((blob, position) => sliceOf(blob, position === 0 ? separatorBytes : 0));
  const rows = rowsOf({ blobs: blobs.slice(0, SHOWN_BLOBS), count, jsonTypes: [] });
  return create(MakingsSchema, { rows, pieces: { data, rows: rows.count } });
}

function holdingFirst(count: number, blobs: Blob[]): Blob[] {
  let before = 0;
  return blobs.filter(({ rows }) => {
    // A blob with no rows goes on with the one before it.
    const isNeeded = before < count || (rows === 0n && before === count);
    before += Number(rows);
    return isNeeded;
  });
}

function rowsOf({ blobs, count, jsonTypes }: OrderedRows) {
  return { slices: blobs.map((blob) => sliceOf(blob)), count: BigInt(count), jsonTypes };
}

function surveyOfAll(rows: OrderedRows, output: number): Work {
  return createWork({ case: 'encode', value: { output, rows: rowsOf(rows), end: BigInt(2 ** 53), isSurvey: true } });
}

/** A whole number of stretches. */
function taskBytesOf(blobs: Blob[], { output }: OutputScope): number {
  const stretchBytes = stretchBytesOf(output);
  const stretches = Math.ceil(encodeBytes(sumOf(blobs, plainBytesOf), output.options) / stretchBytes);
  return Math.min(stretches, MAX_STRETCHES_PER_TASK) * stretchBytes;
}

/** Each task gets the blobs that reach into its range. Where a row must not be cut, no blob cuts one. */
function* encodeWorks(
  { blobs, count, jsonTypes }: OrderedRows,
  scope: OutputScope,
  isSurvey: boolean,
): Generator<Work> {
  const taskBytes = taskBytesOf(blobs, scope);
  const first = { blob: 0, offset: 0, row: 0 };
  for (let start = 0; start === 0 || first.blob < blobs.length; start += taskBytes) {
    const end = start + taskBytes;
    const place = { rowsStart: BigInt(first.offset), start: BigInt(start), end: BigInt(end) };
    const rows = { blobs: [] as Blob[], count: count - first.row, jsonTypes };
    for (let blob = blobs[first.blob]; blob && first.offset < end; blob = blobs[first.blob]) {
      rows.blobs.push(blob);
      if (first.offset + plainBytesOf(blob) > end) break;
      first.blob++;
      first.offset += plainBytesOf(blob);
      first.row += Number(blob.rows);
    }
    yield createWork({ case: 'encode', value: { output: scope.index, rows: rowsOf(rows), ...place, isSurvey } });
  }
}
