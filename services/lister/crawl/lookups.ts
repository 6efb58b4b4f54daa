// Has parsers consult a crawl's columnar index, and lists what they found.
import { INDEX_USED, SUBSETS, UNUSABLE } from '../../core/job/crawl-index.ts';
import { createWork, taskIdOf } from '../../core/job/tasks.ts';
import { type NamedFile, readFiles, storeFiles } from '../../core/shuffle/selected-records.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { hasCode, MillError } from '../../lib/errors.ts';
import type { Lookups, SelectedFiles } from '../../lib/messages.ts';
import { mapAll } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { evenEdges, shareWorks } from '../index/shares.ts';
import type { Listing, ListingScope } from '../listing.ts';
import { filesOf } from './catalog.ts';

/** About how much of an index is fetched: footers and a few row groups for some hosts, and otherwise four columns. */
const INDEX_SHARE = { byHost: 1 / 200, otherwise: 1 / 4 };

async function sizeOf(url: string, scope: ListingScope): Promise<number | undefined> {
  const { store, key } = await scope.locate(url);
  return (await store.head(key))?.size;
}

function unlessUnreadable(error: unknown): undefined {
  if (!hasCode(error, 'not-found', 'unreadable', 'denied')) throw error;
}

/** Gives the reason, if the crawl is to be scanned after all. */
export async function planLookups(folder: string, files: NamedFile[], listing: Listing): Promise<string | undefined> {
  const { scope } = listing;
  const attempt = scope.attempt as WorkAttempt;
  const subset = `/subset=${SUBSETS[scope.options.crawlFiles]}/`;
  const urls = (await filesOf(folder, 'index', scope).catch(unlessUnreadable))?.filter((url) => url.includes(subset));
  const indexBytes = urls?.[0] && (await sizeOf(urls[0], scope).catch(unlessUnreadable));
  if (!urls || !indexBytes) return 'it has no index that can be read';

  const { keepDomains, keepUrls } = attempt.job.options;
  const lookupBytes = urls.length * indexBytes * INDEX_SHARE[keepDomains || keepUrls ? 'byHost' : 'otherwise'];
  const fileBytes = await sizeOf((files[0] as NamedFile).url, scope).catch(unlessUnreadable);
  if (fileBytes && files.length * fileBytes < lookupBytes) return 'that is cheaper than reading its index';

  const stored = await storeFiles(attempt, files, { isOptional: true });
  const works = urls.map((url) => createWork({ case: 'parse', value: { lookup: { url, files: stored } } }));
  const value = { taskIds: works.map((work) => taskIdOf(work)), files: stored };
  listing.lookups = { works, sequel: createWork({ case: 'list', value: { scope: { case: 'lookups', value } } }) };
  return undefined;
}

/** Part of an index would give part of an answer, so one file that cannot be used has the whole crawl scanned. */
export async function gatherLookups(lookups: Lookups, listing: Listing): Promise<void> {
  const attempt = listing.scope.attempt as WorkAttempt;
  const files = lookups.files as SelectedFiles;
  const results = await mapAll(lookups.taskIds, 16, async (id) => {
    const result = (await attempt.job.files.readCommit(id))?.result;
    if (!result) throw new MillError('unavailable', `the commit of ${id} is not in the work store`);
    return result;
  });
  const obstacle = results
    .flatMap(({ tally }) => Object.keys(tally?.notes ?? {}))
    .find((note) => note.startsWith(UNUSABLE));
  listing.tally.note(obstacle ?? INDEX_USED);
  if (obstacle) return listing.addNames(await readFiles(attempt, files));
  const blobs = results.flatMap((result) => result.blobs);
  listing.parts.push(
    ...shareWorks(
      blobs,
      files,
      evenEdges(
        sumOf(blobs, ({ rows }) => rows),
        files.count,
      ),
    ),
  );
}
