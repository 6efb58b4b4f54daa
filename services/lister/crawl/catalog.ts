// Which crawls there are, and the lists of their files.
import { isBetween } from '../../core/job/crawl-names.ts';
import { hasCode, MillError, messageOf } from '../../lib/errors.ts';
import { listAll } from '../../lib/store/store.ts';
import type { ListingScope } from '../listing.ts';
import { readNameList, readText } from '../name-list.ts';

const BUCKET = 's3://commoncrawl/';
const WEB = 'https://data.commoncrawl.org/';
const CRAWL_ID = /CC-MAIN-\d{4}-\d{2}(?!\d)/g;
const MAX_CRAWLS = 1000;
const FIRST_NEWS = { year: 2016, month: 8 };

function baseOf({ options }: ListingScope): string {
  return options.baseUrl?.replace(/\/?$/, '/') ?? BUCKET;
}

async function withAdvice<T>(scope: ListingScope, reading: Promise<T>): Promise<T> {
  return reading.catch((error) => {
    if (baseOf(scope) !== BUCKET || !hasCode(error, 'failed', 'unreadable')) throw error;
    throw new MillError(error.code, `${messageOf(error)}. Common Crawl needs no credentials with --base-url ${WEB}`);
  });
}

/** The addresses of one kind of a crawl's files, in the order of its own list. */
export function filesOf(folder: string, kind: string, scope: ListingScope): Promise<string[]> {
  const base = baseOf(scope);
  const url = `${base}crawl-data/${folder}/${kind === 'index' ? 'cc-index-table' : kind}.paths.gz`;
  return withAdvice(scope, readNameList(url, base, scope));
}

/** Oldest first, and at least one. */
export async function mainCrawls(range: { from: string; to: string }, scope: ListingScope): Promise<string[]> {
  const base = baseOf(scope);
  const ids = (await withAdvice(scope, crawlIds(base, scope))).filter((id) =>
    isBetween(id.slice('CC-MAIN-'.length), range),
  );
  if (ids.length > 0) return ids;
  const which = range.from || range.to ? 'no crawl in that range' : 'no crawl';
  throw new MillError(
    'not-found',
    `${which} was found under ${base}crawl-data/; name one, as in commoncrawl:CC-MAIN-2024-22`,
  );
}

/** The folder of each month from the first of the news to this one. */
export function newsMonths(): string[] {
  const now = new Date();
  const count = 12 * (now.getUTCFullYear() - FIRST_NEWS.year) + now.getUTCMonth() + 2 - FIRST_NEWS.month;
  return Array.from({ length: count }, (_, index) => {
    const month = new Date(Date.UTC(FIRST_NEWS.year, FIRST_NEWS.month - 1 + index)).toISOString();
    return `CC-NEWS/${month.slice(0, 4)}/${month.slice(5, 7)}`;
  });
}

async function crawlIds(base: string, scope: ListingScope): Promise<string[]> {
  const mentions = base.startsWith('http') ? await indexPages(base, scope) : await firstKeyOfEachCrawl(base, scope);
  return [...new Set(mentions.join(' ').match(CRAWL_ID))].sort();
}

async function indexPages(base: string, scope: ListingScope): Promise<string[]> {
  for (const page of ['crawl-data/index.html', 'collinfo.json', 'crawl-data/']) {
    const text = await readText(base + page, scope).catch((error) => {
      if (!hasCode(error, 'not-found', 'unreadable')) throw error;
    });
    if (text) return [text];
  }
  return [];
}

async function firstKeyOfEachCrawl(base: string, scope: ListingScope): Promise<string[]> {
  const { store, key: prefix } = await scope.locate(`${base}crawl-data/CC-MAIN-`);
  const folders: string[] = [];
  while (folders.length < MAX_CRAWLS) {
    const after = folders.length > 0 ? `${folders.at(-1)}\u{10ffff}` : undefined;
    const { value: object } = await listAll(store, { prefix, after, limit: 1 }).next();
    if (!object) break;
    folders.push(object.key.slice(0, object.key.indexOf('/', prefix.length) + 1) || object.key);
  }
  return folders.map((folder) => folder.slice(prefix.length - 'CC-MAIN-'.length));
}
