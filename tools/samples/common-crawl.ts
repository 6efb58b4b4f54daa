// A made-up crawl in Common Crawl's layout, with its columnar index.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { warcRecord } from './warc.ts';

export interface Capture {
  url: string;
  body: Buffer;
  type?: string;
  status?: number;
}

export interface CrawlLayout {
  id: string;
  /** The captures of each WARC file. */
  files: Iterable<Capture[]>;
  /** 0 for a crawl with no index. */
  indexFiles?: number;
  /** Columns that the index lacks, as an older crawl's does. */
  without?: string[];
}

function write(root: string, path: string, bytes: Buffer | string): void {
  mkdirSync(dirname(join(root, path)), { recursive: true });
  writeFileSync(join(root, path), bytes);
}

function surtKeyOf(url: string): string {
  const { hostname, pathname, search } = new URL(url);
  return `${hostname
    .replace(/^www\d*\./, '')
    .split('.')
    .reverse()
    .join(',')})${pathname}${search}`.toLowerCase();
}

export async function writeCommonCrawl(
  root: string,
  { id, files, indexFiles = 2, without = [] }: CrawlLayout,
): Promise<void> {
  const paths: string[] = [];
  const rows: string[] = [];
  for (const captures of files) {
    // A crawl's list need not be in the order of its names.
    const path = `crawl-data/${id}/segments/${9 - (paths.length % 10)}/warc/${paths.length}.warc.gz`;
    const members: Buffer[] = [];
    let offset = 0;
    for (const { url, body, type = 'text/html', status = 200 } of captures) {
      const request = gzipSync(await warcRecord({ url, type: 'request' }));
      const response = gzipSync(await warcRecord({ url, status, headers: { 'Content-Type': type }, body }), {
        level: 1,
      });
      const place = {
        warc_filename: path,
        warc_record_offset: offset + request.length,
        warc_record_length: response.length,
      };
      rows.push(
        JSON.stringify({ url_surtkey: surtKeyOf(url), url, fetch_status: status, content_mime_type: type, ...place }),
      );
      members.push(request, response);
      offset += request.length + response.length;
    }
    write(root, path, Buffer.concat(members));
    paths.push(path);
  }
  write(root, `crawl-data/${id}/warc.paths.gz`, gzipSync(paths.join('\n')));
  if (indexFiles > 0) await writeIndex(root, rows, { id, indexFiles, without });
}

async function writeIndex(
  root: string,
  rows: string[],
  { id, indexFiles, without }: Required<Omit<CrawlLayout, 'files'>>,
): Promise<void> {
  const folder = `cc-index/table/cc-main/warc/crawl=${id}`;
  const parts = Array.from({ length: indexFiles }, (_, part) => `${folder}/subset=warc/part-${part}.gz.parquet`);
  const other = `${folder}/subset=robotstxt/part-0.gz.parquet`;
  for (const path of [...parts, other]) write(root, path, '');
  write(root, `${folder}/rows.jsonl`, rows.join('\n'));
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  const count = Math.ceil(rows.length / indexFiles);
  const select = `SELECT * ${without.length > 0 ? `EXCLUDE (${without})` : ''} FROM read_json('${root}/${folder}/rows.jsonl', hive_partitioning = false) ORDER BY url_surtkey, warc_filename, warc_record_offset`;
  for (const [part, path] of [...parts, other].entries()) {
    const settings = 'FORMAT parquet, COMPRESSION gzip, ROW_GROUP_SIZE 2048';
    await connection.run(`COPY (${select} LIMIT ${count} OFFSET ${part * count}) TO '${root}/${path}' (${settings})`);
  }
  connection.closeSync();
  instance.closeSync();
  write(root, `crawl-data/${id}/cc-index-table.paths.gz`, gzipSync([other, ...parts].join('\n')));
}
