import { hasCode, MillError, messageOf } from '../lib/errors.ts';
import { listAll } from '../lib/store/store.ts';
import type { ListingScope } from './listing.ts';
import { readNameList, readText } from './name-list.ts';

const BUCKET = 's3://commoncrawl/';
const WEB = 'https://data.commoncrawl.org/';
const CRAWL_ID = /CC-MAIN-\d{4}-\d{2}(?!\d)/g;
const MAX_CRAWLS = 1000;

/** The addresses of a crawl's WARC, WAT or WET files, in the order of its own list. */
export async function crawlFiles(id: string, scope: ListingScope): Promise<string[]> {
  const base = scope.options.baseUrl?.replace(/\/?$/, '/') ?? BUCKET;
  try {
    // The newest crawl may be announced before its list is there.
    for (const candidate of id === 'latest' ? await crawlIds(base, scope) : [id]) {
      const url = `${base}crawl-data/${candidate}/${scope.options.crawlFiles}.paths.gz`;
      const names = await readNameList(url, base, scope).catch((error) => {
        if (id !== 'latest' || !hasCode(error, 'not-found')) throw error;
      });
      if (names) return names;
    }
    throw new MillError(
      'not-found',
      `no crawl was found under ${base}crawl-data/; name one, as in commoncrawl:CC-MAIN-2024-22`,
    );
  } catch (error) {
    if (base !== BUCKET || !hasCode(error, 'failed', 'unreadable')) throw error;
    throw new MillError(error.code, `${messageOf(error)}. Common Crawl needs no credentials with --base-url ${WEB}`);
  }
}

/** Newest first. */
async function crawlIds(base: string, scope: ListingScope): Promise<string[]> {
  const mentions = base.startsWith('http') ? await indexPages(base, scope) : await firstKeyOfEachCrawl(base, scope);
  return [...new Set(mentions.join(' ').match(CRAWL_ID))].sort().reverse();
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
