// A `commoncrawl:` input: one crawl, a range of them, or some months of news.
import { create } from '@bufbuild/protobuf';
import { UNUSABLE } from '../../core/job/crawl-index.ts';
import type { CrawlName } from '../../core/job/crawl-names.ts';
import { parseInput } from '../../core/job/inputs.ts';
import { hasCode, MillError } from '../../lib/errors.ts';
import { type Crawl, ListWorkSchema } from '../../lib/messages.ts';
import { formatCount } from '../../lib/util/units.ts';
import type { Listing, ListingScope } from '../listing.ts';
import type { Picker } from '../picker.ts';
import { filesOf, mainCrawls, newsMonths } from './catalog.ts';
import { planLookups } from './lookups.ts';
import { newsMatcher } from './news.ts';

/** No crawl's list is longer. */
const LINES_PER_CRAWL = 2 ** 20;
/** For several crawls that the first task must count off, or compare with other inputs. */
const MAX_PICKED = 1_000_000;

export interface FoundCrawl {
  folder: string;
  /** If its list has been read already. */
  names?: string[];
}

export async function findCrawls(name: CrawlName, scope: ListingScope): Promise<FoundCrawl[]> {
  const { crawlFiles, keepDates } = scope.options;
  if (name.kind !== 'one') {
    const folders =
      name.kind === 'news' ? newsMonths().filter(newsMatcher(name, keepDates)) : await mainCrawls(name, scope);
    return folders.map((folder) => ({ folder }));
  }
  const candidates = name.id === 'latest' ? (await mainCrawls({ from: '', to: '' }, scope)).reverse() : [name.id];
  // The newest crawl may be announced before its list is there.
  for (const folder of candidates.slice(0, -1)) {
    const names = await filesOf(folder, crawlFiles, scope).catch(unlessMissing);
    if (names) return [{ folder, names }];
  }
  const folder = candidates.at(-1) as string;
  return [{ folder, names: await filesOf(folder, crawlFiles, scope) }];
}

function unlessMissing(error: unknown): undefined {
  if (!hasCode(error, 'not-found')) throw error;
}

/** One of several crawls may have no list. */
async function namesIn(
  { folder, input }: Pick<Crawl, 'folder' | 'input'>,
  { scope, tally }: Listing,
): Promise<string[]> {
  const { name } = parseInput(scope.inputs[input] as string) as { name: CrawlName };
  const reading = filesOf(folder, scope.options.crawlFiles, scope);
  const names = await (name.kind === 'one' ? reading : reading.catch(unlessMissing));
  if (!names) tally.note('crawl or month that has no list of such files, passed over');
  return (name.kind === 'news' ? names?.filter(newsMatcher(name, scope.options.keepDates)) : names) ?? [];
}

function runsOf(lines: number[]): number[] {
  return lines.flatMap((line, at) => [
    ...(lines[at - 1] === line - 1 ? [] : [line]),
    ...(lines[at + 1] === line + 1 ? [] : [line + 1]),
  ]);
}

/** In the first task. A crawl gets a task of its own if its index may serve, or if nothing here needs its names. */
export async function addCrawls(
  crawls: FoundCrawl[],
  { input, listing, picker }: { input: number; listing: Listing; picker: Picker },
): Promise<void> {
  const { inputs, options, indexUse } = listing.scope;
  const needsNames = crawls.length === 1 || inputs.length > 1 || options.maxFiles || options.skipFiles;
  let picked = 0;
  for (const [number, { folder, names: known }] of crawls.entries()) {
    const firstLine = number * LINES_PER_CRAWL;
    const addTask = (runs: number[]): void =>
      void listing.parts.push(
        create(ListWorkSchema, { scope: { case: 'crawl', value: { input, folder, firstLine, runs } } }),
      );
    if (!needsNames) addTask([]);
    if (!needsNames || picker.isFull) continue;
    const names = known ?? (await namesIn({ folder, input }, listing));
    const lines = picker.pick(names, input);
    picked += lines.length;
    if (picked > MAX_PICKED) {
      const advice = 'make it the only input, with no --max-files or --skip-files';
      throw new MillError('failed', `${inputs[input]} has more than ${formatCount(MAX_PICKED)} files; ${advice}`);
    }
    if (!indexUse) listing.addNames(lines.map((line) => ({ url: names[line], input, line: firstLine + line })));
    else if (lines.length > 0) addTask(runsOf(lines));
  }
}

export async function listCrawl(crawl: Crawl, listing: Listing): Promise<void> {
  const { input, folder, firstLine, runs } = crawl;
  const all = (await namesIn(crawl, listing)).map((url, line) => ({ url, input, line: firstLine + line }));
  const files =
    runs.length === 0 ? all : runs.flatMap((start, at) => (at % 2 === 0 ? all.slice(start, runs[at + 1]) : []));
  if (files.length === 0) return;
  listing.inputsFound.add(input);
  const { indexUse } = listing.scope;
  const obstacle = indexUse === true ? await planLookups(folder, files, listing) : indexUse;
  if (obstacle) listing.tally.note(UNUSABLE + obstacle);
  if (!listing.lookups) listing.addNames(files);
}
