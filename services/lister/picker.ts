import { create } from '@bufbuild/protobuf';
import { MillError } from '../lib/errors.ts';
import { type KeyRange, KeyRangeSchema, type Selector, SelectorSchema } from '../lib/messages.ts';
import { firstKeys, isSelectedEarlier, rangeWork, storeOf } from './key-range.ts';
import type { Listing } from './listing.ts';
import { prefixesOf, selects } from './selector.ts';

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

  /** The positions of those that are to be read. */
  pick(names: string[], input: number): number[] {
    return [...names.keys()].filter((line) => this.takes(names[line] as string, input));
  }

  addNames(names: string[], input: number): void {
    this.#listing.addNames(this.pick(names, input).map((line) => ({ url: names[line], input, line })));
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
