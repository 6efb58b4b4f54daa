import { brotliCompressSync, constants, deflateSync, gzipSync } from 'node:zlib';
import type { Random } from './random.ts';
import { gzipEach, warcRecord } from './warc.ts';

const WORDS = 'archive harbour river mill garden atlas letter museum island winter market signal'.split(' ');
const SITES = ['example.org', 'example.com', 'example.net', ...WORDS.map((word) => `${word}.example`)];
const ARTICLES = ['Web_archiving', 'Watermill', 'Common_Crawl', 'Hyperlink', 'Café', 'Millstone', 'Bucket'];

function someUrl(random: Random): string {
  const host = random.pick(['', 'www.', 'blog.']) + SITES[random.skewedBelow(SITES.length)];
  return `https://${host}/${random.pick(WORDS)}/${random.skewedBelow(500)}`;
}

function someLink(random: Random): string {
  const href = random.pick([
    () => someUrl(random),
    () => `${someUrl(random)}?a=1&amp;b=${random.below(3)}#top`,
    () => `https://en.wikipedia.org/wiki/${ARTICLES[random.skewedBelow(ARTICLES.length)]}`,
    () => `/${random.pick(WORDS)}`,
    () => `../${random.pick(WORDS)}.html`,
  ])();
  return `<a href="${href}"${random.chance(0.1) ? ' rel="nofollow"' : ''}>${random.pick(WORDS)}, <b>${random.pick(WORDS)}</b></a>`;
}

export function chunked(body: Buffer, chunkBytes: number): Buffer {
  const parts: Buffer[] = [];
  for (let at = 0; at < body.length; at += chunkBytes) {
    const chunk = body.subarray(at, at + chunkBytes);
    parts.push(Buffer.from(`${chunk.length.toString(16)}\r\n`), chunk, Buffer.from('\r\n'));
  }
  return Buffer.concat([...parts, Buffer.from('0\r\n\r\n')]);
}

const SERVINGS: ((html: Buffer) => [Record<string, string>, Buffer])[] = [
  (html) => [{}, html],
  (html) => [{ 'Content-Encoding': 'gzip' }, gzipSync(html)],
  (html) => [{ 'Transfer-Encoding': 'chunked' }, chunked(html, 300)],
  (html) => [{ 'Content-Encoding': 'deflate' }, deflateSync(html)],
  (html) => [
    { 'Content-Encoding': 'br' },
    brotliCompressSync(html, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }),
  ],
];

export interface CrawlSpec {
  pages: number;
  /** Some captures are of WARC files, whose records are not the crawl's. */
  holdsArchives?: boolean;
  /** More markup for the head of a page, by its number. */
  headOf?: (page: number) => string;
}

/** The uncompressed records of a made-up crawl: pages served in several ways, with requests, images and errors. */
export async function crawlRecords(random: Random, { pages, holdsArchives, headOf }: CrawlSpec): Promise<Buffer[]> {
  const records: Buffer[] = [];
  for (let page = 0; page < pages; page++) {
    const url = someUrl(random);
    const paragraphs = random.times(
      1 + random.below(20),
      () => `<p>${random.times(12, () => random.pick(WORDS)).join(' ')} ${someLink(random)}`,
    );
    const head = `<meta charset="utf-8"><title>${url}</title>${headOf?.(page) ?? ''}`;
    const html = Buffer.from(`<!doctype html>${head}\n${paragraphs.join('\n')}`);
    const [served, body] = (SERVINGS[random.skewedBelow(SERVINGS.length)] as (typeof SERVINGS)[0])(html);
    const status = random.chance(0.05) ? 404 : 200;
    records.push(await warcRecord({ url, type: 'request' }));
    records.push(await warcRecord({ url, status, headers: { 'Content-Type': 'text/html', ...served }, body }));
    if (random.chance(0.1)) {
      records.push(
        await warcRecord({
          url: `${url}.png`,
          headers: { 'Content-Type': 'image/png' },
          body: random.bytes(random.below(4000)),
        }),
      );
    }
    if (holdsArchives && random.chance(0.15)) {
      const inner = await crawlRecords(random, { pages: 4 });
      const file = random.chance(0.5) ? gzipEach(inner) : Buffer.concat(inner);
      records.push(
        await warcRecord({ url: `${url}.warc`, headers: { 'Content-Type': 'application/warc' }, body: file }),
      );
    }
  }
  return records;
}
