import { create } from '@bufbuild/protobuf';
import { MillError } from '../lib/errors.ts';
import { type KeyRange, type ListWork, ListWorkSchema, type Selector } from '../lib/messages.ts';
import type { ListRequest, ObjectInfo, Store } from '../lib/store/store.ts';
import { compareBytes } from '../lib/util/byte-order.ts';
import { narrowestPrefix, splitRemainder } from './key-space.ts';
import type { Listing } from './listing.ts';
import { globOf, selects } from './selector.ts';

/** S3 may give short or empty pages that are not the last; they are joined until there is enough to go on. */
const ENOUGH_KEYS = 500;
const MAX_EMPTY_PAGES = 10_000;

export function rangeWork(range: KeyRange): ListWork {
  return create(ListWorkSchema, { scope: { case: 'range', value: range } });
}

export async function storeOf(range: KeyRange, listing: Listing): Promise<Store> {
  const { root, base } = range.selector as Selector;
  return (await listing.scope.locate(root + base)).store;
}

/** The first keys of a range, selected or not. */
export async function firstKeys(range: KeyRange, store: Store): Promise<{ objects: ObjectInfo[]; hasMore: boolean }> {
  const selector = range.selector as Selector;
  const glob = globOf(selector);
  const request: ListRequest = {
    prefix: narrowestPrefix(range),
    after: range.after,
    wantsFolder: glob && ((key) => glob.mayMatchIn(key.slice(selector.base.length))),
  };
  const objects: ObjectInfo[] = [];
  let previous = range.after;
  for (let pages = 0; pages < MAX_EMPTY_PAGES; pages++) {
    const page = await store.list(request);
    for (const object of page.objects) {
      if (compareBytes(object.key, previous) <= 0) {
        throw new MillError(
          'failed',
          `${store.root} does not list keys in order, so ranges of them cannot be trusted; use an @list`,
        );
      }
      if (range.upTo !== '' && compareBytes(object.key, range.upTo) > 0) return { objects, hasMore: false };
      previous = object.key;
      objects.push(object);
    }
    if (page.nextToken === undefined) return { objects, hasMore: false };
    if (objects.length >= ENOUGH_KEYS) return { objects, hasMore: true };
    request.token = page.nextToken;
  }
  throw new MillError('unavailable', `${store.root} answered ${MAX_EMPTY_PAGES} listings with next to no keys`);
}

export function isSelectedEarlier({ earlier }: KeyRange, url: string): boolean {
  return earlier.some((selector) => selects(selector, url));
}

/** `passes` is false if a query's conditions rule out the object's folders. */
export function addObject(
  object: ObjectInfo,
  { range, root, passes = true }: { range: KeyRange; root: string; passes?: boolean },
  listing: Listing,
): void {
  const { selector, input } = range;
  const url = root + object.key;
  if (!selects(selector as Selector, url)) return;
  if (isSelectedEarlier(range, url)) listing.passOverRepeat(input);
  else if (passes) listing.add(root, object, { input, line: 0, selector });
  else listing.passOver("file in a folder that the query's conditions rule out, not read");
}

/** Lists one page of a range, so that parsing can start, and leaves the rest to several tasks. */
export async function listRange(
  range: KeyRange,
  listing: Listing,
  judge?: (urls: string[]) => Promise<boolean[]>,
): Promise<void> {
  const store = await storeOf(range, listing);
  const { objects, hasMore } = await firstKeys(range, store);
  const passes = await judge?.(objects.map(({ key }) => store.root + key));
  for (const [index, object] of objects.entries())
    addObject(object, { range, root: store.root, passes: passes?.[index] }, listing);
  if (!hasMore) return;
  const keys = objects.map(({ key }) => key);
  // A local disk answers at once, so there is no waiting to share out.
  const rest = store.root === '' ? [{ after: keys.at(-1) as string }] : splitRemainder(range, keys);
  for (const bounds of rest) listing.parts.push(rangeWork({ ...range, ...bounds }));
}
