// One domain of a crawl, with its index and without, from a web server on loopback.

import { createReadStream, readFileSync, statSync } from 'node:fs';
import { formatBytes, formatCount } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { type Capture, writeCommonCrawl } from '../samples/common-crawl.ts';
import { Random } from '../samples/random.ts';
import { serveHttp } from '../servers/http.ts';
import { cached } from '../servers/install.ts';
import { realPages } from './inputs.ts';
import { measure, ours, seconds, table } from './measure.ts';

const CRAWL = { id: 'CC-MAIN-2024-22', files: 40, pagesPerFile: 1000, sites: 500, indexFiles: 4 };

async function writeCrawl(folder: string): Promise<void> {
  const [random, pages] = [new Random(1), await realPages()];
  const capture = (): Capture => ({
    url: `https://www.site${random.below(CRAWL.sites)}.example/${random.below(1e9)}`,
    body: random.pick(pages),
  });
  function* files(): Generator<Capture[]> {
    for (let file = 0; file < CRAWL.files; file++) yield random.times(CRAWL.pagesPerFile, capture);
  }
  await writeCommonCrawl(folder, { ...CRAWL, files: files() });
}

export async function slice(): Promise<void> {
  const root = await cached('common-crawl', writeCrawl);
  const served = { bytes: 0, requests: 0 };
  const server = await serveHttp(({ url, method, headers }, response) => {
    const size = statSync(root + url, { throwIfNoEntry: false })?.size;
    served.requests++;
    if (size === undefined) return void response.writeHead(404).end();
    const [, from, to] = /(\d+)-(\d*)/.exec(headers.range ?? '') ?? [];
    const [start, end] = [Number(from ?? 0), Math.min(size - 1, Number(to || size))];
    const range = from && { 'content-range': `bytes ${start}-${end}/${size}` };
    response.writeHead(from ? 206 : 200, {
      etag: '"1"',
      'accept-ranges': 'bytes',
      'content-length': end - start + 1,
      ...range,
    });
    if (method === 'HEAD') return void response.end();
    served.bytes += end - start + 1;
    createReadStream(root + url, { start, end }).pipe(response);
  });
  async function run(...flags: string[]) {
    const output = `${temporaryFolder()}/pages.jsonl`;
    Object.assign(served, { bytes: 0, requests: 0 });
    const job = ['pages', `commoncrawl:${CRAWL.id}`, '--base-url', server.url, '--keep-domains', 'site7.example'];
    const figures = await measure(ours('run', ...job, ...flags, '-o', output));
    return { ...figures, ...served, text: readFileSync(output, 'utf8') };
  }
  const runs = { '`--no-index`': await run('--no-index'), 'With the index': await run() };
  await server.stop();
  const scan = runs['`--no-index`'];
  if (runs['With the index'].text !== scan.text) throw new Error('the slice does not have the bytes of the scan');
  const row = table('A slice', ['Job', 'Rows', 'Fetched', 'Share of a scan', 'Requests', 'Time']);
  for (const [name, each] of Object.entries(runs)) {
    const share = `${((100 * each.bytes) / scan.bytes).toFixed(2)}%`;
    row(
      name,
      each.text.split('\n').length - 1,
      formatBytes(each.bytes),
      share,
      formatCount(each.requests),
      seconds(each),
    );
  }
}
