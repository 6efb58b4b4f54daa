import { MillError } from '../../lib/errors.ts';
import { batches } from '../../lib/util/async.ts';
import { type Listing, NAMES_PER_TASK, type ObjectInit } from '../listing.ts';

/** Offsets and lengths, of up to 6 bytes each in a task's message. */
const NUMBERS_PER_TASK = 80_000;

export interface SelectedFile {
  url: string;
  input: number;
  /** Offsets and lengths in turn, ascending and distinct. */
  ranges: bigint[];
  /** As in ObjectRef. */
  crawlLine?: number;
}

/** `numbers` are offsets and lengths in turn. */
export function distinctRanges(numbers: number[], { tally }: Listing): bigint[] {
  const at = (index: number): number => numbers[index] as number;
  const starts = Array.from({ length: numbers.length / 2 }, (_, index) => index * 2);
  starts.sort((a, b) => at(a) - at(b) || at(b + 1) - at(a + 1));
  const distinct = starts.filter((start, index) => index === 0 || at(start) !== at(starts[index - 1] as number));
  if (distinct.length < starts.length)
    tally.note('record named twice by an index, read once', starts.length - distinct.length);
  return distinct.flatMap((start) => [BigInt(at(start)), BigInt(at(start + 1))]);
}

/** A file with very many records is cut into parts. One of a crawl is read whole instead. */
export function addRangeBatches(files: Iterable<SelectedFile>, listing: Listing): void {
  let batch: ObjectInit[] = [];
  let numbers = 0;
  for (const { url, input, ranges, crawlLine } of files) {
    const isLarge = ranges.length > NUMBERS_PER_TASK;
    if (isLarge && listing.scope.options.maxDocs)
      throw new MillError(
        'failed',
        `the index names too many records of ${url} for --max-docs; shorten the index instead`,
      );
    const parts = isLarge && crawlLine !== undefined ? [[]] : [...batches(ranges, NUMBERS_PER_TASK)];
    for (const [line, part] of parts.entries()) {
      if (batch.length === NAMES_PER_TASK || numbers + part.length > NUMBERS_PER_TASK) {
        listing.addNames(batch);
        batch = [];
        numbers = 0;
      }
      batch.push({ url, input, line, ranges: part, crawlLine });
      numbers += part.length;
    }
  }
  listing.addNames(batch);
}
