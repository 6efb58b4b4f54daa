// From the records that indexes select, stored in the order of their files, to batches of those files.
import { create } from '@bufbuild/protobuf';
import { readPairs } from '../../core/shuffle/pairs.ts';
import { readFiles } from '../../core/shuffle/selected-records.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import {
  type Blob,
  type ListWork,
  ListWorkSchema,
  type SelectedFiles,
  type SelectedShare,
} from '../../lib/messages.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { clamp } from '../../lib/util/units.ts';
import type { Listing } from '../listing.ts';
import { addRangeBatches, distinctRanges, type SelectedFile } from './batches.ts';

/** A task holds the ranges of its share, and its commit does too. */
const RECORDS_PER_TASK = 200_000;
const MAX_TASKS = 4000;

/** The bytes of a blob's segments that may hold the files in [from, to). */
function sliceWithin(blob: Blob, [from, to]: number[], fileCount: number) {
  const offsetOf = (segment: number): number => sumOf(blob.segmentBytes.slice(0, segment), (bytes) => bytes);
  const segmentOf = (file = 0): number => Math.floor((file / fileCount) * blob.segmentBytes.length);
  return sliceOf(blob, offsetOf(segmentOf(from)), offsetOf(segmentOf((to as number) - 1) + 1));
}

/** `edges` are the numbers of each share's first file, and then the count of the files. */
export function shareWorks(blobs: Blob[], files: SelectedFiles, edges: number[]): ListWork[] {
  return edges.slice(1).flatMap((toFile, index) => {
    const fromFile = edges[index] as number;
    const slices = blobs
      .map((blob) => sliceWithin(blob, [fromFile, toFile], files.count))
      .filter(({ start, end }) => start < end);
    const value = { files, slices, fromFile, toFile };
    return slices.length > 0 ? create(ListWorkSchema, { scope: { case: 'selected', value } }) : [];
  });
}

/** A crawl spreads every site over all its files. */
export function evenEdges(records: number, fileCount: number): number[] {
  const tasks = clamp(Math.ceil(records / RECORDS_PER_TASK), 1, Math.min(fileCount, MAX_TASKS));
  return Array.from({ length: tasks + 1 }, (_, task) => Math.floor((task * fileCount) / tasks));
}

export function edgesByCounts(counts: number[]): number[] {
  const perTask = Math.max(RECORDS_PER_TASK, (2 * sumOf(counts, (count) => count)) / MAX_TASKS);
  const edges = [0];
  let records = 0;
  for (const [file, count] of counts.entries()) {
    records += count;
    if (records < perTask && file < counts.length - 1) continue;
    edges.push(file + 1);
    records = 0;
  }
  return edges;
}

export async function listShare(share: SelectedShare, listing: Listing): Promise<void> {
  const attempt = listing.scope.attempt as WorkAttempt;
  const { fromFile, toFile, slices } = share;
  const files = share.files as SelectedFiles;
  const named = await readFiles(attempt, files, fromFile, toFile);
  const numbers = named.map((): number[] => []);
  for await (const { words, rows, count } of readPairs(attempt, slices)) {
    for (let at = 0; at < count; at++) {
      const file = words[4 * at] as number;
      if (file >= fromFile && file < toFile)
        numbers[file - fromFile]?.push(rows[2 * at + 1] as number, words[4 * at + 1] as number);
    }
  }
  function* selected(): Generator<SelectedFile> {
    for (const [index, { url, input, line }] of named.entries()) {
      const ranges = distinctRanges(numbers[index] as number[], listing);
      if (ranges.length > 0) yield { url, input, ranges, crawlLine: files.isOptional ? line : undefined };
    }
  }
  addRangeBatches(selected(), listing);
}
