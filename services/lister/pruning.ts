// A query's conditions on `key=value` folders prune the listing: such folders are listed a level at a time, and only
// those that pass are entered. Every other layout is listed flat.
import { create } from '@bufbuild/protobuf';
import { parseFolder } from '../core/job/folders.ts';
import { createWork } from '../core/job/tasks.ts';
import { type KeyRange, type Pruning, PruningSchema, type Selector } from '../lib/messages.ts';
import type { ObjectInfo, Store } from '../lib/store/store.ts';
import { fold } from '../lib/text/fold.ts';
import { compareBytes } from '../lib/util/byte-order.ts';
import type { FolderJudge } from './folder-judge.ts';
import { addObject, listRange, rangeWork, storeOf } from './key-range.ts';
import { LAST } from './key-space.ts';
import type { Listing } from './listing.ts';
import { globOf, selects } from './selector.ts';

/** The first file is sought in pages of these sizes, so that few keys are listed for it. */
const FIRST_PAGES = [1, 4, 32, 1000];
/** More neighbouring folders that pass are cheaper listed flat than one by one. */
const MAX_ENTERED = 64;

export async function listForQuery(range: KeyRange, listing: Listing, judge: FolderJudge): Promise<void> {
  const store = await storeOf(range, listing);
  if (!range.pruning) {
    const first = await firstFile(range, store, listing);
    const keys = first ? judge.keysIn(store.root + first.key) : [];
    if (first && keys.length > 0) return probe(range, { first, keys, root: store.root }, listing);
  }
  const pruning = range.pruning ?? create(PruningSchema);
  for (const key of pruning.hiddenKeys)
    listing.tally.note(`input whose ${key}= folders were all read, since its files have a column ${key} too`);
  const settled = { ...range, pruning: { ...pruning, hiddenKeys: [] } };
  listing.prunedKeys = pruning.keys;
  if (pruning.keys.length === 0) return listRange(settled, listing);
  if (pruning.depth > 0) return listLevel(settled, { store, judge }, listing);
  return listRange(settled, listing, (urls) => judge.keeps(urls, pruning.keys));
}

async function firstFile(range: KeyRange, store: Store, listing: Listing): Promise<ObjectInfo | undefined> {
  const selector = range.selector as Selector;
  let { after } = range;
  for (const limit of FIRST_PAGES) {
    const { objects, nextToken } = await store.list({ prefix: range.prefix, after, limit });
    const isData = ({ key, size }: ObjectInfo): boolean =>
      selects(selector, store.root + key) && !listing.reasonToPassOver(store.root + key, size, selector);
    if (objects.some(isData) || nextToken === undefined) return objects.find(isData);
    after = objects.at(-1)?.key ?? after;
  }
  return undefined;
}

function probe(
  range: KeyRange,
  { first, keys, root }: { first: ObjectInfo; keys: string[]; root: string },
  listing: Listing,
): void {
  const names = first.key
    .slice(range.prefix.lastIndexOf('/') + 1)
    .split('/')
    .slice(0, -1);
  const depth = names.findLastIndex((name) => keys.includes(fold(parseFolder(name)?.key ?? ''))) + 1;
  const object = { url: root + first.key, size: BigInt(first.size), etag: first.etag, input: range.input };
  listing.inputsFound.add(range.input);
  listing.probes.push(
    createWork({
      case: 'parse',
      value: { objects: [object], probe: { ...range, pruning: create(PruningSchema, { keys, depth }) } },
    }),
  );
}

/** Lists one page of what lies just below the prefix. */
async function listLevel(
  range: KeyRange & { pruning: Pruning },
  { store, judge }: { store: Store; judge: FolderJudge },
  listing: Listing,
): Promise<void> {
  const { pruning, prefix, after, upTo } = range;
  const { base } = range.selector as Selector;
  const page = await store.list({ prefix, after, isShallow: true });
  const all = [...page.objects, ...(page.folders ?? []).map((key) => ({ key, size: -1, etag: '' }))].sort((a, b) =>
    compareBytes(a.key, b.key),
  );
  const entries = all.filter(
    ({ key }) =>
      compareBytes(key.endsWith('/') ? key + LAST : key, after) > 0 && (upTo === '' || compareBytes(key, upTo) <= 0),
  );
  // An empty page gives no place to go on from.
  if (page.nextToken !== undefined && entries.length === 0)
    return listRange({ ...range, pruning: { ...pruning, depth: 0 } }, listing, (urls) =>
      judge.keeps(urls, pruning.keys),
    );

  const passes = await judge.keeps(
    entries.map(({ key }) => store.root + key),
    pruning.keys,
  );
  let run: string[] = [];
  const enterRun = (): void => {
    if (run.length === 0) return;
    const [first, last] = [run[0] as string, `${run.at(-1)}${LAST}`];
    const bounds = {
      after: compareBytes(first, after) > 0 ? first : after,
      upTo: upTo !== '' && compareBytes(upTo, last) < 0 ? upTo : last,
    };
    const ranges =
      run.length > MAX_ENTERED
        ? [{ ...bounds, pruning: { ...pruning, depth: 0 } }]
        : run.map((key) => ({
            prefix: key,
            after: after.startsWith(key) ? after : '',
            upTo: upTo.startsWith(key) ? upTo : '',
            pruning: { ...pruning, depth: pruning.depth - 1 },
          }));
    for (const each of ranges) listing.parts.push(rangeWork({ ...range, ...each }));
    run = [];
  };
  for (const [index, entry] of entries.entries()) {
    const isFolder = entry.size < 0;
    if (isFolder) listing.seeFolders(store.root + entry.key);
    if (
      isFolder &&
      passes[index] &&
      globOf(range.selector as Selector)?.mayMatchIn(entry.key.slice(base.length)) !== false
    ) {
      run.push(entry.key);
      continue;
    }
    enterRun();
    if (!isFolder) addObject(entry, { range, root: store.root, passes: passes[index] }, listing);
    else if (!passes[index]) listing.tally.note("folder that the query's conditions rule out, not listed");
  }
  enterRun();
  const last = all.at(-1) as ObjectInfo;
  if (page.nextToken !== undefined && (upTo === '' || compareBytes(last.key, upTo) < 0))
    listing.parts.push(rangeWork({ ...range, after: last.size < 0 ? last.key + LAST : last.key }));
}
