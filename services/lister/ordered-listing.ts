import { create } from '@bufbuild/protobuf';
import { type ListWork, ListWorkSchema, type ObjectRef } from '../lib/messages.ts';
import { observed } from '../lib/util/async.ts';
import { list } from './list.ts';
import type { Listing, ListingScope } from './listing.ts';

export const LIST_CONCURRENCY = 64;
/** Objects that may wait in memory for the ranges before them. */
const MAX_WAITING_OBJECTS = 500_000;

interface Pending {
  work: ListWork;
  isStarted: boolean;
}

/** Runs a job's list tasks side by side in this process, and yields what they find in input order. */
export async function* listInOrder(
  scope: ListingScope,
  onListing: (listing: Listing) => void,
): AsyncGenerator<ObjectRef[]> {
  const queue: (ObjectRef[] | Pending)[] = [{ work: create(ListWorkSchema), isStarted: false }];
  const running = new Set<Promise<void>>();
  let waiting = 0;

  const start = (pending: Pending): void => {
    pending.isStarted = true;
    const done: Promise<void> = list(pending.work, scope).then((listing) => {
      running.delete(done);
      onListing(listing);
      waiting += listing.tally.counts.objects;
      const parts = listing.parts.map((part) => (Array.isArray(part) ? part : { work: part, isStarted: false }));
      queue.splice(queue.indexOf(pending), 1, ...parts);
    });
    running.add(observed(done));
  };

  for (let head = queue[0]; head; head = queue[0]) {
    if (Array.isArray(head)) {
      queue.shift();
      waiting -= head.length;
      yield head;
      continue;
    }
    for (const entry of queue) {
      if (entry !== head && (running.size >= LIST_CONCURRENCY || waiting > MAX_WAITING_OBJECTS)) break;
      if (!Array.isArray(entry) && !entry.isStarted) start(entry);
    }
    await Promise.race(running);
  }
}
