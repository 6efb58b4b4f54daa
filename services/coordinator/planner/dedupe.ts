import { createWork } from '../../core/job/tasks.ts';
import { placeOf } from '../../core/shuffle/pairs.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import { MillError } from '../../lib/errors.ts';
import { type Blob, Pairs, type Work } from '../../lib/messages.ts';
import { batchesBySize } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import { inputOfShare, plainBytesOf, type Share, sharesOf } from './hash-ranges.ts';
import { mergeUntilFew } from './merges.ts';
import type { OutputScope } from './output-scope.ts';
import { HOT_FACTOR, MAX_ROUND_FAN_IN, reduceBytes, sortBytes } from './task-sizes.ts';
import { blobsOf, type Waves } from './waves.ts';

/** A chain loses about a quarter of its links in each, so one of a billion rows needs about 30. */
const MAX_ROUNDS = 200;
/** A task that sifts rows reads whole shares of the duplicates. */
const DUPLICATES_SHARE_BYTES = 4 * MiB;

/** From the rows and keys that parsers wrote, in input order, to the result's rows. */
export async function* dedupe(parsed: Blob[], scope: OutputScope): Waves<Blob[]> {
  const rows: Blob[] = [];
  const keys: Blob[] = [];
  let rowCount = 0n;
  for (const blob of parsed) {
    // A task's keys follow its rows.
    if (blob.pairs) keys.push({ ...blob, firstRow: rowCount - blob.rows });
    else {
      rows.push(blob);
      rowCount += blob.rows;
    }
  }
  const found = yield* findDuplicates(keys, rowCount, scope);
  const duplicates = yield* mergeUntilFew(found, { output: scope.index, round: 0 });
  const sifted = yield siftWorks(rows, [...sharesOf(duplicates, DUPLICATES_SHARE_BYTES)], scope);
  for (const { tally } of sifted) scope.count(tally);
  return blobsOf(sifted);
}

async function* findDuplicates(keys: Blob[], rows: bigint, { index, output }: OutputScope): Waves<Blob[]> {
  const duplicates: Blob[][] = [];
  let links = keys;
  for (let round = 0; links.length > 0; round++) {
    if (round === MAX_ROUNDS)
      throw new MillError('failed', `the groups of duplicates did not settle in ${round} rounds`);
    const partials = yield* mergeUntilFew(links, { output: index, round });
    const totalBytes = sumOf(partials, plainBytesOf);
    const taskBytes = reduceBytes(totalBytes, output.options);
    const isAlone = totalBytes <= taskBytes;
    function* works(): Generator<Work> {
      for (const { range, portions } of sharesOf(partials, isAlone ? Number.POSITIVE_INFINITY : taskBytes)) {
        const limits = { maxSize: HOT_FACTOR * taskBytes, maxCount: Number.POSITIVE_INFINITY };
        const parts = [...batchesBySize(portions, ({ plainBytes }) => plainBytes, limits)];
        for (const part of parts) {
          const place = { ...inputOfShare({ range, portions: part }), range, isAlone, isPart: parts.length > 1 };
          yield createWork({ case: 'link', value: { output: index, round, rows, ...place } });
        }
      }
    }
    const written = blobsOf(yield works());
    links = written.filter(({ pairs }) => pairs === Pairs.LINKS);
    duplicates.push(written.filter(({ pairs }) => pairs === Pairs.DUPLICATES));
  }
  return duplicates.flat();
}

/** The shares are in the order of their rows. */
function* siftWorks(rows: Blob[], shares: Share[], { index, output }: OutputScope): Generator<Work> {
  const total = sumOf(rows, (blob) => blob.rows);
  const limits = { maxSize: sortBytes(sumOf(rows, plainBytesOf), output.options), maxCount: MAX_ROUND_FAN_IN };
  const edgeOf = ({ range }: Share, step: number): number => (range.prefix + step) * 2 ** (32 - range.depth);
  let firstRow = 0;
  let first = 0;
  for (const blobs of batchesBySize(rows, plainBytesOf, limits)) {
    const count = sumOf(blobs, (blob) => blob.rows);
    const [from, to] = [placeOf(firstRow, total), placeOf(firstRow + count - 1, total)];
    while (first < shares.length && edgeOf(shares[first] as Share, 1) <= from) first++;
    let end = first;
    while (end < shares.length && edgeOf(shares[end] as Share, 0) <= to) end++;
    const duplicates = shares.slice(first, end).flatMap(({ portions }) => portions.map(({ slice }) => slice));
    const sift = {
      output: index,
      rows: blobs.map((blob) => sliceOf(blob)),
      firstRow: BigInt(firstRow),
      count: BigInt(count),
      duplicates,
    };
    yield createWork({ case: 'parse', value: { sift } });
    firstRow += count;
  }
}
