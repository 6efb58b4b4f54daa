import { parseInput } from '../core/job/inputs.ts';
import type { Selector } from '../lib/messages.ts';
import type { ObjectInfo } from '../lib/store/store.ts';
import { mapAhead } from '../lib/util/async.ts';
import { addCrawls, type FoundCrawl, findCrawls } from './crawl/crawl-input.ts';
import { asIndex, findIndexes } from './index/find-indexes.ts';
import type { IndexFile } from './index/read-index.ts';
import { Selection } from './index/selection.ts';
import type { Listing } from './listing.ts';
import { readNameList } from './name-list.ts';
import { Picker } from './picker.ts';
import { resolveAddress } from './selector.ts';

interface Source {
  root?: string;
  object?: ObjectInfo;
  selector?: Selector;
  names?: string[];
  crawls?: FoundCrawl[];
  indexes?: IndexFile[];
  error?: unknown;
}

/** The first list task: turns the job's inputs into objects, key ranges and batches of names. */
export async function resolveInputs(listing: Listing): Promise<void> {
  const selection = new Selection(listing);
  await pickInputs(listing, selection).finally(() => selection.close());
}

async function pickInputs(listing: Listing, selection: Selection): Promise<void> {
  const picker = new Picker(listing);
  let input = 0;
  for await (const source of mapAhead(listing.scope.inputs, 32, (text) => resolveOne(text, listing))) {
    const { root = '', object, selector, names, crawls, indexes, error } = source;
    const text = listing.scope.inputs[input] as string;
    if (picker.isFull) listing.inputsFound.add(input);
    else if (error) listing.fail(text, input, error);
    else if (object && picker.takes(root + object.key, input, object.size))
      listing.add(root, object, { input, line: 0 });
    else if (indexes) for (const index of indexes) await selection.add(index, input);
    else if (crawls) await addCrawls(crawls, { input, listing, picker });
    else if (names) picker.addNames(names, input);
    else if (selector) await picker.addRanges(selector, input).catch((failure) => listing.fail(text, input, failure));
    if (indexes && listing.scope.inputs.length > 1) listing.isInOrder = false;
    input++;
  }
  // Last, so that a file which another input names is read whole, and once.
  await selection.finish(picker);
}

async function resolveOne(text: string, listing: Listing): Promise<Source> {
  const { scope } = listing;
  const input = parseInput(text);
  try {
    if (input.kind === 'crawl') return { crawls: await findCrawls(input.name, scope) };
    if (input.kind === 'index') return { indexes: await findIndexes(input, listing) };
    const located = await scope.locate(input.url);
    const resolved = input.kind === 'list' ? undefined : await resolveAddress(located);
    const index = (!resolved || resolved.object) && (await asIndex(input.url, resolved?.object, listing));
    if (index) return { indexes: [index] };
    if (resolved) return { root: located.store.root, ...resolved };
    return { names: await readNameList(input.url, scope.options.baseUrl, scope) };
  } catch (error) {
    return { error };
  }
}
