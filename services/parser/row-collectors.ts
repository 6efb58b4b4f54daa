import type { Bytes, Cell } from '../core/analysis/analysis.ts';
import { textEncoder } from '../core/formats/delimited.ts';
import { JsonTypes } from '../core/formats/json-types.ts';
import { originBitsOf } from '../core/formats/origin-types.ts';
import { encoderOf, type OutputPlan } from '../core/job/output-plan.ts';
import { containerOf, type RowLayout } from '../core/shuffle/row-layout.ts';
import { RowWriter } from '../core/shuffle/row-writer.ts';
import type { Spool } from '../core/shuffle/spool.ts';
import { gzipMember } from '../lib/compression/gzip-member.ts';
import { zstdFramesSync } from '../lib/compression/zstd-frame.ts';
import { ByteList } from '../lib/util/bytes.ts';
import { KiB } from '../lib/util/units.ts';
import { Span } from './bytes/span.ts';
import type { Collector } from './collector.ts';

/** Small, because a waiting task's batch survives collections and ends up in the old heap. */
const BATCH_CHARACTERS = 4 * KiB;
/** Enough for the spool to compress without copying it first. */
const BATCH_BYTES = 192 * KiB;
const RECORD_COMPRESSORS = { gz: gzipMember, zst: zstdFramesSync };

/** A copy is made only if it has to be. */
export function withoutSpans(given: readonly unknown[]): Cell[] {
  for (let index = 0; index < given.length; index++) {
    if (typeof given[index] === 'object' && given[index] instanceof Span)
      return given.map((cell) => (cell instanceof Span ? String(cell) : cell)) as Cell[];
  }
  return given as Cell[];
}

/** Encodes rows in the result's own format. No task needs to keep more of them than --limit. */
export function rowCollector(output: OutputPlan, spool: Spool, layout: RowLayout): Collector {
  const { columns, query } = output.plan;
  const { row, writeRow } = query ? textEncoder(columns) : encoderOf(output);
  const frames = layout.isFramed ? new RowWriter(spool, layout) : undefined;
  const types = containerOf(output) === 'parquet' ? new JsonTypes(columns) : undefined;
  const limit = output.options.limit ?? Number.POSITIVE_INFINITY;
  const written = new ByteList();
  let batch = '';
  let rows = 0;
  /** They count once a row is emitted, so that how files fall into tasks cannot matter. */
  let unseenOrigins: number[] | undefined;
  const expectTypes: Collector['expectTypes'] = (typeOf) => {
    unseenOrigins = columns.map(({ origin }) => (origin ? originBitsOf(typeOf?.(origin)) : 0));
  };
  expectTypes(undefined);
  const flushBatch = (): void => {
    spool.beginRows(rows);
    if (writeRow) spool.writeBytes(written.take());
    else spool.writeText(batch);
    batch = '';
    rows = 0;
  };
  return {
    expectTypes,
    emit(given) {
      if (unseenOrigins && types)
        for (const [index, bits] of unseenOrigins.entries()) types.bits[index] = (types.bits[index] as number) | bits;
      unseenOrigins = undefined;
      if (frames && frames.rows >= limit) return;
      const cells = withoutSpans(given);
      types?.see(cells);
      if (frames) {
        const text = row(cells);
        const at = frames.begin(0, Buffer.byteLength(text));
        frames.bytes.utf8Write(text, at);
        return;
      }
      if (writeRow) writeRow(cells, written);
      else batch += row(cells);
      rows++;
      if (batch.length > BATCH_CHARACTERS || written.length > BATCH_BYTES) flushBatch();
    },
    takeLeftOut: () => undefined,
    flush: () => (frames ? frames.flush() : flushBatch()),
    isFull: () => (frames?.rows ?? 0) >= limit,
    jsonTypes: types?.bits,
  };
}

/** Writes WARC records, each compressed by itself when the result is compressed. */
export function recordCollector({ compression, options }: OutputPlan, spool: Spool, layout: RowLayout): Collector {
  const writer = new RowWriter(spool, layout);
  const limit = options.limit ?? Number.POSITIVE_INFINITY;
  return {
    emit([record]) {
      if (writer.rows >= limit) return;
      let isFirst = true;
      for (const chunk of compression ? RECORD_COMPRESSORS[compression](record as Bytes) : (record as Bytes)) {
        const at = isFirst ? writer.begin(0, chunk.length) : writer.continue(chunk.length);
        writer.bytes.set(chunk, at);
        isFirst = false;
      }
    },
    takeLeftOut: () => undefined,
    flush: () => writer.flush(),
    isFull: () => writer.rows >= limit,
  };
}
