import { describeLoss } from '../../core/job/tally.ts';
import { BadItem, MillError, messageOf } from '../../lib/errors.ts';
import { compareBytes } from '../../lib/util/byte-order.ts';
import { formatCount } from '../../lib/util/units.ts';
import type { Listing } from '../listing.ts';
import { nameResolver } from '../name-list.ts';
import type { Entry } from './index-lines.ts';
import { type IndexFile, readIndex } from './read-index.ts';

/** One lister holds them all, to put them in order and to find the repeats. */
const MAX_RECORDS = 5_000_000;
const MAX_FILES = 500_000;

export interface SelectedFile {
  url: string;
  input: number;
  /** Offsets and lengths in turn, ascending and distinct. */
  ranges: bigint[];
}

function wholeNumber(value: unknown, name: string): number {
  const text = String(value);
  if (/^\d{1,15}(\.0*)?$/.test(text)) return Number(text);
  throw new BadItem(`the entry's ${name} is ${JSON.stringify(text.slice(0, 30))}, not a number of bytes`);
}

/** A slice of a line would keep its whole chunk alive. */
function copyOf(text: string): string {
  return ` ${text}`.slice(1);
}

/** The records that a job's indexes name. */
export class Selection {
  readonly #listing: Listing;
  readonly #files = new Map<string, { input: number; numbers: number[] }>();
  #records = 0;

  constructor(listing: Listing) {
    this.#listing = listing;
  }

  async add(index: IndexFile, input: number): Promise<void> {
    const { scope, tally, inputsFound } = this.#listing;
    const object = index.place.store.root + index.place.key;
    const named = new Map<string, number[]>();
    const take = ({ filename, offset, length }: Entry): void => {
      if (typeof filename !== 'string' || /^-?$/.test(filename)) throw new BadItem('the entry names no file');
      const isKnown = length !== undefined && length !== null && length !== '-' && length !== '';
      const range = [wholeNumber(offset, 'offset'), isKnown ? wholeNumber(length, 'length') : 0];
      if (++this.#records > MAX_RECORDS || named.size + this.#files.size > MAX_FILES) {
        const limits = `${formatCount(MAX_RECORDS)} records in ${formatCount(MAX_FILES)} files`;
        throw new MillError(
          'failed',
          `${object}: the indexes of one job may name ${limits}; split them over several jobs`,
        );
      }
      const ranges = named.get(filename);
      if (ranges) ranges.push(...range);
      else named.set(copyOf(filename), range);
    };
    await readIndex(
      index,
      {
        take,
        damage: (offset, reason) => this.#listing.damage({ object, offset, bytes: 0, reason }),
      },
      scope.signal,
    );
    inputsFound.add(input);
    tally.note('index read');

    const zipped = [...named.keys()].find((name) => /\.(zip|wacz)!\//i.test(name));
    if (zipped)
      throw new MillError(
        'failed',
        `${object} points into a ZIP, at ${zipped}; run extract on the ZIP, and index that`,
      );
    const resolve = await nameResolver(object, [...named.keys()], scope);
    for (const [name, numbers] of named) {
      let url: string;
      try {
        url = resolve(name);
      } catch (error) {
        throw new MillError(
          'failed',
          describeLoss({ object, offset: 0, bytes: 0, reason: `a file name in the index: ${messageOf(error)}` }),
        );
      }
      const known = this.#files.get(url);
      this.#files.set(url, { input: known?.input ?? input, numbers: known?.numbers.concat(numbers) ?? numbers });
    }
  }

  /** In byte order of their addresses. */
  *files(): Generator<SelectedFile> {
    for (const [url, { input, numbers }] of [...this.#files].sort(([a], [b]) => compareBytes(a, b))) {
      const at = (index: number): number => numbers[index] as number;
      const starts = Array.from({ length: numbers.length / 2 }, (_, index) => index * 2);
      starts.sort((a, b) => at(a) - at(b) || at(b + 1) - at(a + 1));
      const distinct = starts.filter((start, index) => index === 0 || at(start) !== at(starts[index - 1] as number));
      if (distinct.length < starts.length)
        this.#listing.tally.note('record named twice by an index, read once', starts.length - distinct.length);
      this.#files.delete(url);
      yield { url, input, ranges: distinct.flatMap((start) => [BigInt(at(start)), BigInt(at(start + 1))]) };
    }
  }
}
