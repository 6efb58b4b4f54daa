import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { lacking } from '../../tools/servers/install.ts';
import { startProxy } from '../../tools/servers/proxy.ts';
import { S3Server } from '../../tools/servers/s3.ts';

export const withServers = { skip: lacking('nats-server', 'weed') };

export const CRAWL = 's3://mill/crawl/*.warc.gz';

/** An S3 server with a small crawl in it, behind a proxy. `env` points bucketmill at the proxy. */
export async function startCloud({ files = 4, pages = 60 } = {}) {
  const s3 = await S3Server.start();
  for (let file = 0; file < files; file++) {
    await s3.put(
      `crawl/${file}.warc.gz`,
      gzipEach(await crawlRecords(new Random(file), { pages, holdsArchives: true })),
    );
  }
  const proxy = await startProxy(s3.endpoint);
  const stop = () => {
    proxy.stop();
    return s3.stop();
  };
  return { s3, proxy, env: { AWS_ENDPOINT_URL: proxy.url }, stop };
}

/** A request of each stage, for holding a job there. The work store must be on S3 too. */
export const IN_STAGE = {
  list: ({ path }) => path.includes('prefix=crawl'),
  parse: ({ method, path }) => method === 'GET' && path.includes('/crawl/2.warc.gz'),
  aggregate: ({ method, path }) => method === 'GET' && path.includes('/blobs/parse-'),
  publish: ({ path }) => path.includes('partNumber='),
};

let outputs = 0;

/** A job with several tasks in each stage that can have several. */
export function backlinksSpec(options = {}) {
  const output = `s3://mill/results/${outputs++}.jsonl`;
  return { analysis: 'backlinks', inputs: [CRAWL], options: { 'split-size': '40000', ...options }, output };
}

export const keyOf = (url) => url.replace('s3://mill/', '');
