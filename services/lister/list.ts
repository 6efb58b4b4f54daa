import type { ListWork, NameBatch, ObjectRef } from '../lib/messages.ts';
import { objectMissing } from '../lib/store/store-errors.ts';
import { mapAhead } from '../lib/util/async.ts';
import { listCrawl } from './crawl/crawl-input.ts';
import { gatherLookups } from './crawl/lookups.ts';
import { listShare } from './index/shares.ts';
import { listRange } from './key-range.ts';
import { Listing, type ListingScope } from './listing.ts';
import { listForQuery } from './pruning.ts';
import { resolveInputs } from './resolve-inputs.ts';

export async function list({ scope: what }: ListWork, scope: ListingScope): Promise<Listing> {
  const listing = new Listing(scope);
  if (what.case === 'names') await measureNames(what.value, listing);
  else if (what.case === 'crawl') await listCrawl(what.value, listing);
  else if (what.case === 'lookups') await gatherLookups(what.value, listing);
  else if (what.case === 'selected') await listShare(what.value, listing);
  else if (what.case === 'range') {
    const { input } = what.value;
    for (const key of what.value.paddedKeys) listing.paddedKeys.add(key);
    await (scope.query ? listForQuery(what.value, listing, scope.query) : listRange(what.value, listing)).catch(
      (error) => {
        // Only an input that cannot be listed at all may be allowed to fail: part of one would go uncounted.
        if (what.value.after !== '') throw error;
        listing.fail(scope.inputs[input] as string, input, error);
      },
    );
  } else await resolveInputs(listing);
  return listing;
}

async function measureNames({ objects }: NameBatch, listing: Listing): Promise<void> {
  const measure = async (object: ObjectRef): Promise<() => void> => {
    try {
      const { store, key } = await listing.scope.locate(object.url);
      const info = await store.head(key);
      if (!info) throw objectMissing(object.url);
      return () => listing.add(store.root, info, object);
    } catch (error) {
      return () => listing.fail(object.url, object.input, error);
    }
  };
  for await (const record of mapAhead(objects, 16, measure)) record();
}
