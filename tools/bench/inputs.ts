import { appendFileSync, linkSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzip, gzipSync } from 'node:zlib';
import { mapAll } from '../../services/lib/util/async.ts';
import { Random } from '../samples/random.ts';
import { warcRecord } from '../samples/warc.ts';
import { cached, runOrThrow } from '../servers/install.ts';

// Made once and kept in the cache. Generated HTML is far too easy to inflate and parse, so pages are real ones.

/** An input at this share of its full size. */
export function cachedInput(name: string, scale: number, make: (folder: string) => unknown): Promise<string> {
  return cached(scale === 1 ? `bench-${name}` : `bench-${name}-at-${scale}`, make);
}

/** The 258 pages that npm's htmlparser-benchmark ships. */
export async function realPages(): Promise<Buffer[]> {
  const folder = await cached('bench-pages', (draft) => {
    runOrThrow('npm', ['pack', 'htmlparser-benchmark@1.1.3'], draft);
    runOrThrow('tar', ['xzf', 'htmlparser-benchmark-1.1.3.tgz'], draft);
  });
  const files = join(folder, 'package/files');
  return readdirSync(files).map((name) => readFileSync(join(files, name)));
}

interface Crawl {
  files: number;
  pagesEach: number;
  hostOf(random: Random, page: number): string;
  bodyOf?(page: Buffer): Buffer;
  charset?: string;
}

const popularHost = (random: Random): string =>
  `${random.pick(['www', 'news'])}.site${random.skewedBelow(20_000)}.${random.pick(['com', 'co.uk'])}`;

/** Most letters of the text between tags become Cyrillic ones of Windows-1251. */
function inCyrillic(page: Buffer): Buffer {
  const shift = (letter: string): string => String.fromCharCode(letter.charCodeAt(0) + 0x80);
  const ascii = page.toString('latin1').replace(/[\x80-\xff]/g, '');
  return Buffer.from(
    ascii.replace(/>[^<>{}=;&]+</g, (text) => text.replace(/[a-z]/g, shift)),
    'latin1',
  );
}

const CRAWLS = {
  pages: { files: 8, pagesEach: 2580, hostOf: popularHost },
  cyrillic: { files: 4, pagesEach: 1290, hostOf: popularHost, bodyOf: inCyrillic, charset: 'windows-1251' },
  small: { files: 4, pagesEach: 12_500, hostOf: popularHost, bodyOf: (page) => page.subarray(0, 2000) },
  distinct: {
    files: 8,
    pagesEach: 25_000,
    hostOf: (_, page) => `www.site${page}.org`,
    bodyOf: (page) => page.subarray(0, 2000),
  },
} satisfies Record<string, Crawl>;

const MODEL_HOST = 'h'.repeat(22);
const MODEL_PATH = 'p'.repeat(24);
const MODEL_COOKIE = 'c'.repeat(48);

/** Request, response and metadata records, as Common Crawl writes them. */
async function modelCapture(body: Buffer, charset: string): Promise<Buffer[]> {
  const url = `https://${MODEL_HOST}/${MODEL_PATH}`;
  const headers = {
    Date: 'Thu, 15 Jan 2026 12:00:00 GMT',
    Server: 'nginx',
    'Content-Type': `text/html; charset=${charset}`,
    'Content-Length': `${body.length}`,
    'Cache-Control': 'max-age=0, private',
    'Set-Cookie': `session=${MODEL_COOKIE}; Path=/; HttpOnly`,
    Vary: 'Accept-Encoding',
  };
  return [
    await warcRecord({
      url,
      type: 'request',
      headers: { Host: MODEL_HOST, 'User-Agent': 'bench/1.0', Accept: 'text/html' },
    }),
    await warcRecord({ url, headers, body }),
    await warcRecord({ url, type: 'metadata', body: 'fetchTimeMs: 312\r\n' }),
  ];
}

/** A gzip member for each record. warcio writes one capture of each page, and copies of it get other hosts, paths and cookies. */
export function crawl(name: keyof typeof CRAWLS, scale = 1): Promise<string> {
  const { files, hostOf, bodyOf = (page) => page, charset = 'utf-8' }: Crawl = CRAWLS[name];
  const pagesEach = Math.ceil(CRAWLS[name].pagesEach * scale);
  return cachedInput(`${name}-crawl`, scale, async (folder) => {
    const random = new Random(1);
    const models = await mapAll(await realPages(), 1, (page) => modelCapture(bodyOf(page), charset));
    const capture = async (page: number): Promise<Buffer> => {
      const changes = [
        [MODEL_HOST, hostOf(random, page).padStart(MODEL_HOST.length, 'w')],
        [MODEL_PATH, random.bytes(MODEL_PATH.length / 2).toString('hex')],
        [MODEL_COOKIE, random.bytes(MODEL_COOKIE.length / 2).toString('hex')],
      ] as const;
      const members = (models[page % models.length] as Buffer[]).map((model) => {
        const record = Buffer.from(model);
        record.write(
          changes.reduce((head, [from, to]) => head.replaceAll(from, to), model.toString('latin1', 0, 1500)),
          'latin1',
        );
        return record.length > 10_000 ? promisify(gzip)(record) : gzipSync(record, { chunkSize: 2048 });
      });
      return Buffer.concat(await Promise.all(members));
    };
    for (let file = 0; file < files; file++) {
      const pages = random.times(pagesEach, (index) => file * pagesEach + index);
      writeFileSync(join(folder, `${file}.warc.gz`), Buffer.concat(await mapAll(pages, 8, capture)));
    }
  });
}

/** A plain WARC of small pages, each with the links that `hrefsOf` gives. */
export function linkPages(name: string, pages: number, hrefsOf: (page: number) => string[]): Promise<string> {
  return cached(`bench-${name}`, async (folder) => {
    // warcio takes too long over millions of records, so it writes one and the others are made from it.
    const bodyOf = (page: number): string =>
      hrefsOf(page)
        .map((href) => `<a href="${href}">`)
        .join('');
    const digits = (page: number): string => String(page).padStart(9, '0');
    const model = String(await warcRecord({ url: `http://s${digits(0)}.example.org/`, body: bodyOf(0) })).replace(
      /WARC-\w+-Digest: .*\r\n/g,
      '',
    );
    for (let first = 0; first < pages; first += 1000) {
      const records = Array.from({ length: Math.min(1000, pages - first) }, (_, index) =>
        model.replace(digits(0), digits(first + index)).replace(bodyOf(0), bodyOf(first + index)),
      );
      appendFileSync(join(folder, 'pages.warc'), records.join(''));
    }
  });
}

export function filesIn(folder: string): string[] {
  return readdirSync(folder).map((name) => join(folder, name));
}

export function bytesIn(folder: string): number {
  return filesIn(folder).reduce((sum, path) => sum + statSync(path).size, 0);
}

/** A larger input that takes no more disk or page cache: each file several times, as hard links. */
export async function repeated(input: Promise<string>, count: number): Promise<string> {
  const source = await input;
  return cached(`${source.split('/').at(-1)}-x${count}`, (folder) => {
    for (let copy = 0; copy < count; copy++)
      for (const name of readdirSync(source)) linkSync(join(source, name), join(folder, `${copy}-${name}`));
  });
}

export const mediumCrawl = (scale = 1): Promise<string> => crawl('pages', scale);
export const largeCrawl = (scale = 1): Promise<string> => repeated(mediumCrawl(scale), 5);
