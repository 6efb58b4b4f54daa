import { create, type MessageInitShape } from '@bufbuild/protobuf';
import { MillError } from '../lib/errors.ts';
import {
  type KeyRange,
  KeyRangeSchema,
  ListWorkSchema,
  type ObjectRefSchema,
  type Selector,
  SelectorSchema,
} from '../lib/messages.ts';
import { batches } from '../lib/util/async.ts';
import type { SelectedFile } from './index/selection.ts';
import { firstKeys, isSelectedEarlier, rangeWork, storeOf } from './key-range.ts';
import type { Listing } from './listing.ts';
import { prefixesOf, selects } from './selector.ts';

const NAMES_PER_TASK = 200;
/** Offsets and lengths, of up to 6 bytes each in a task's message. */
const NUMBERS_PER_TASK = 80_000;
/** They travel in each list task's message. */
const MAX_OVERLAPS = 500;

/** Goes through the inputs in order, applying --skip-files and --max-files, and taking no object twice. */
export class Picker {
  readonly #listing: Listing;
  readonly #named = new Set<string>();
  readonly #selectors: Selector[] = [];
  #toSkip: number;
  #toTake: number;

  constructor(listing: Listing) {
    this.#listing = listing;
    this.#toSkip = listing.scope.options.skipFiles ?? 0;
    this.#toTake = listing.scope.options.maxFiles ?? Number.POSITIVE_INFINITY;
  }

  get isFull(): boolean {
    return this.#toTake === 0;
  }

  takes(url: string, input: number, size?: number): boolean {
    if (this.isFull) return false;
    if (this.#named.has(url) || this.#selectors.some((selector) => selects(selector, url))) {
      this.#listing.passOverRepeat(input);
      return false;
    }
    this.#named.add(url);
    this.#listing.inputsFound.add(input);
    return this.#listing.reasonToPassOver(url, size) !== undefined || this.#count();
  }

  addNames(names: string[], input: number): void {
    const taken = names.flatMap((url, line) => (this.takes(url, input) ? [{ url, input, line }] : []));
    for (const objects of batches(taken, NAMES_PER_TASK)) this.#addBatch(objects);
  }

  addSelected(files: Iterable<SelectedFile>): void {
    let batch: MessageInitShape<typeof ObjectRefSchema>[] = [];
    let numbers = 0;
    for (const { url, input, ranges } of files) {
      if (!this.takes(url, input)) continue;
      if (ranges.length > NUMBERS_PER_TASK && this.#listing.scope.options.maxDocs)
        throw new MillError(
          'failed',
          `the index names too many records of ${url} for --max-docs; shorten the index instead`,
        );
      for (const [line, part] of [...batches(ranges, NUMBERS_PER_TASK)].entries()) {
        if (batch.length === NAMES_PER_TASK || numbers + part.length > NUMBERS_PER_TASK) {
          this.#addBatch(batch);
          batch = [];
          numbers = 0;
        }
        batch.push({ url, input, line, ranges: part });
        numbers += part.length;
      }
    }
    if (batch.length > 0) this.#addBatch(batch);
  }

  #addBatch(objects: MessageInitShape<typeof ObjectRefSchema>[]): void {
    this.#listing.parts.push(create(ListWorkSchema, { scope: { case: 'names', value: { objects } } }));
  }

  async addRanges(selector: Selector, input: number): Promise<void> {
    for (const prefix of prefixesOf(selector)) {
      if (this.isFull) break;
      const range = create(KeyRangeSchema, {
        input,
        selector,
        prefix,
        earlier: this.#overlapping(selector.root, prefix),
      });
      await this.#trim(range);
      this.#listing.parts.push(rangeWork(range));
    }
    this.#selectors.push(selector);
  }

  /** Counts one file, and says whether it is read. */
  #count(): boolean {
    if (this.#toSkip > 0) {
      this.#toSkip--;
      return false;
    }
    this.#toTake--;
    return true;
  }

  /** Counting needs the keys in order, so this pages through just far enough to bound the range. */
  async #trim(range: KeyRange): Promise<void> {
    const isCounting = (): boolean => this.#toSkip > 0 || (Number.isFinite(this.#toTake) && !this.isFull);
    const store = await storeOf(range, this.#listing);
    for (let after = '', hasMore = true; hasMore && isCounting(); ) {
      const page = await firstKeys({ ...range, after, upTo: '' }, store);
      for (const { key, size } of page.objects) {
        const url = store.root + key;
        after = key;
        if (!isCounting() || !selects(range.selector as Selector, url)) continue;
        if (isSelectedEarlier(range, url) || this.#listing.reasonToPassOver(url, size, range.selector)) continue;
        this.#listing.inputsFound.add(range.input);
        if (!this.#count()) range.after = key;
        else if (this.isFull) range.upTo = key;
      }
      hasMore = page.hasMore;
    }
  }

  #overlapping(root: string, prefix: string): Selector[] {
    const start = root + prefix;
    const wide = this.#selectors.filter(
      (other) => start.startsWith(other.root + other.base) || (other.root + other.base).startsWith(start),
    );
    const named = [...this.#named].filter((url) => url.startsWith(start));
    if (wide.length + named.length > MAX_OVERLAPS) {
      throw new MillError(
        'failed',
        `more than ${MAX_OVERLAPS} earlier inputs overlap ${start}; leave them out, or put it first`,
      );
    }
    return [
      ...wide,
      ...named.map((url) => create(SelectorSchema, { root, base: url.slice(root.length), isExact: true })),
    ];
  }
}
