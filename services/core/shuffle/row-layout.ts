import { GiB, MiB } from '../../lib/util/units.ts';
import { FORMATS } from '../formats/formats.ts';
import type { OutputPlan } from '../job/output-plan.ts';
import type { SpoolStyle } from './spool.ts';

/** How blobs hold encoded rows. */
export interface RowLayout extends SpoolStyle {
  /** Each row is a frame, so that publishers can count the rows and cut between them. */
  isFramed: boolean;
}

export const SORTED_FILE: RowLayout = { isFramed: true, isCompressed: true, isSortedFile: true, blobBytes: GiB };

/** A WARC's records are compressed one by one, by the parsers. */
export function compressionLeftOf({ format, compression }: OutputPlan): OutputPlan['compression'] {
  return FORMATS[format].row === 'record' ? undefined : compression;
}

/** Only the aggregator knows a query's columns, so its rows are the whole file. */
export function containerOf({ plan, format }: OutputPlan): (typeof FORMATS)['csv']['container'] {
  return plan.query ? undefined : FORMATS[format].container;
}

/** A query applies the limit itself. */
function isFramed({ plan, options }: OutputPlan): boolean {
  return !plan.query && (options.limit !== undefined || options.partSize !== undefined);
}

/** The rows are the result's own bytes, and have only to be put end to end. */
export function areRowsFinal(output: OutputPlan): boolean {
  return !isFramed(output) && !containerOf(output) && !compressionLeftOf(output) && !output.plan.folder;
}

/** For the rows that go to the publishers. */
export function resultLayoutOf(output: OutputPlan): RowLayout {
  const hasCompressedRecords = output.compression !== compressionLeftOf(output);
  return {
    isFramed: isFramed(output),
    isCompressed: !areRowsFinal(output) && !hasCompressedRecords,
    cutsRows: !isFramed(output) && !containerOf(output),
  };
}

/** For the rows that parsers write. An older job's must be like those that it has already. */
export function parsedLayoutOf(output: OutputPlan, { formatVersion }: { formatVersion: number }): RowLayout {
  // They are JSON, and are encoded once it is known which are duplicates.
  if (output.plan.funnel?.dedupes) return { isFramed: true, isCompressed: true };
  const layout = output.plan.query ? { isFramed: false, isCompressed: true } : resultLayoutOf(output);
  return { ...layout, isCompressed: layout.isCompressed && formatVersion >= 2 };
}

/**
 * A result is encoded in stretches, which the rows alone decide: the n-th has what starts within the n-th so many bytes
 * of the encoded rows. A Parquet stretch is a row group, which readers hold several times over.
 */
export function stretchBytesOf({ options: { partSize = Number.POSITIVE_INFINITY } }: OutputPlan): number {
  return Math.min(8 * MiB, Math.floor(partSize / 8));
}
