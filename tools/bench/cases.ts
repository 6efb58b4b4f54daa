// The rows of the speed table, whether we win them or lose.

import { join } from 'node:path';
import { ROOT } from '../harness/process.ts';
import { type Comparison, nearlySameRows, sameBytes, sameParquetRows, sharedWords } from './agreement.ts';
import { crawl, largeCrawl, mediumCrawl, repeated } from './inputs.ts';
import { artworks, captureIndex, events, gkg, urlLines } from './table-inputs.ts';

export type Limit = 'reading the bytes' | 'libdeflate alone' | 'wc -l' | 'copying the output';

export interface Case {
  name: string;
  input(scale: number): Promise<string>;
  /** The analysis and its flags. */
  job: string[];
  extension: string;
  peerName: string;
  /** A script in `peers`, and what it takes after the input and the output. */
  peer: string[];
  compare: Comparison;
  limit: Limit;
  /** Whether the estimates section runs it too. */
  isEstimated?: boolean;
}

type Contest = Omit<Case, 'name' | 'input'>;

const DOMAINS: Contest = {
  job: ['domains'],
  extension: 'csv',
  peerName: 'FastWARC',
  peer: ['domains.py'],
  compare: sameBytes,
  limit: 'reading the bytes',
  isEstimated: true,
};

const backlinks = (target?: string): Contest => ({
  job: target ? ['backlinks', '--target', target] : ['backlinks'],
  extension: 'jsonl',
  peerName: 'FastWARC, selectolax',
  peer: target ? ['backlinks.py', target] : ['backlinks.py'],
  compare: nearlySameRows,
  limit: 'libdeflate alone',
  isEstimated: true,
});

const TOPICS: Contest = {
  job: ['topics'],
  extension: 'csv',
  peerName: 'DuckDB',
  peer: ['tables.py', 'topics'],
  compare: sameBytes,
  limit: 'wc -l',
  isEstimated: true,
};

const onSpark = (analysis: string) => ({ peerName: 'Spark', peer: ['spark.py', analysis], isEstimated: false });

const EXPLODE = ['explode', '--field', 'genes', '--keep', 'id:artist_id'];
export const INDEX_QUERY =
  'SELECT mime, count(*) AS n, sum(length) AS bytes FROM rows WHERE status = 200 GROUP BY mime ORDER BY n DESC, mime';
export const EVENTS_QUERY = 'SELECT type, count(*) AS n FROM rows GROUP BY type ORDER BY n DESC, type';

const onIndex = (format: 'parquet' | 'csv', copies: number, query: string): Omit<Case, 'name'> => ({
  input: (scale) => repeated(captureIndex(format, scale), copies),
  job: ['sql', '--query', query],
  extension: 'csv',
  peerName: 'DuckDB',
  peer: ['tables.py', `sql-${format}`, query],
  compare: sameBytes,
  limit: 'reading the bytes',
});

const doubleCrawl = (scale: number): Promise<string> => repeated(mediumCrawl(scale), 2);
const largeGkg = (scale: number): Promise<string> => repeated(gkg(scale), 12);

export const CASES: Case[] = [
  { name: 'domains', input: largeCrawl, ...DOMAINS },
  {
    name: 'domains --verify',
    input: (scale) => repeated(mediumCrawl(scale), 3),
    ...DOMAINS,
    job: ['domains', '--verify'],
    limit: 'libdeflate alone',
    isEstimated: false,
  },
  { name: 'domains, small records', input: (scale) => repeated(crawl('small', scale), 8), ...DOMAINS },
  { name: 'domains, 200,000 distinct', input: (scale) => repeated(crawl('distinct', scale), 2), ...DOMAINS },
  { name: 'backlinks --target, rare', input: doubleCrawl, ...backlinks('wikipedia.org') },
  { name: 'backlinks --target, common', input: mediumCrawl, ...backlinks('twitter.com') },
  {
    name: 'backlinks --target, not UTF-8',
    input: (scale) => repeated(crawl('cyrillic', scale), 6),
    ...backlinks('wikipedia.org'),
  },
  { name: 'backlinks', input: mediumCrawl, ...backlinks() },
  {
    name: 'pages',
    input: mediumCrawl,
    job: ['pages', '--without-language'],
    extension: 'jsonl',
    peerName: 'FastWARC, selectolax',
    peer: ['pages.py', 'all'],
    compare: sharedWords(0.98),
    limit: 'libdeflate alone',
    isEstimated: true,
  },
  {
    name: 'pages --main-text',
    input: mediumCrawl,
    job: ['pages', '--main-text', '--without-language'],
    extension: 'jsonl',
    peerName: 'FastWARC, Resiliparse',
    peer: ['pages.py', 'main'],
    // Two different methods guess what the main text is.
    compare: sharedWords(0.5),
    limit: 'libdeflate alone',
  },
  { name: 'topics', input: largeGkg, ...TOPICS },
  {
    name: 'explode',
    input: (scale) => repeated(artworks(scale), 10),
    job: EXPLODE,
    extension: 'jsonl',
    peerName: 'DuckDB',
    peer: ['tables.py', 'explode'],
    compare: sameBytes,
    limit: 'copying the output',
    isEstimated: true,
  },
  {
    name: 'explode to Parquet',
    input: (scale) => repeated(artworks(scale), 3),
    job: EXPLODE,
    extension: 'parquet',
    peerName: 'DuckDB',
    peer: ['tables.py', 'explode-parquet'],
    compare: sameParquetRows,
    limit: 'wc -l',
  },
  {
    name: 'a count of millions of keys',
    input: urlLines,
    job: [join(ROOT, 'tools/bench/count-lines.ts')],
    extension: 'csv',
    peerName: 'DuckDB',
    peer: ['tables.py', 'count-lines'],
    compare: sameBytes,
    limit: 'copying the output',
  },
  { name: 'sql on Parquet', ...onIndex('parquet', 25, INDEX_QUERY), isEstimated: true },
  {
    name: 'sql on Parquet, 50,000 groups',
    ...onIndex(
      'parquet',
      2,
      "SELECT split_part(url, '/', 3) AS host, count(*) AS n FROM rows GROUP BY host ORDER BY n DESC, host LIMIT 100",
    ),
  },
  {
    name: 'sql on Parquet, count(DISTINCT)',
    ...onIndex('parquet', 1, 'SELECT mime, count(DISTINCT url) AS n FROM rows GROUP BY mime ORDER BY mime'),
  },
  {
    name: 'sql on Parquet, a mean of floats',
    ...onIndex('parquet', 15, 'SELECT mime, round(avg(length / 1000), 3) AS kb FROM rows GROUP BY mime ORDER BY mime'),
  },
  { name: 'sql on CSV', ...onIndex('csv', 12, INDEX_QUERY) },
  {
    name: 'sql on gzipped JSON',
    input: (scale) => repeated(events(scale), 30),
    job: ['sql', '--query', EVENTS_QUERY],
    extension: 'jsonl',
    peerName: 'chDB',
    peer: ['json_sql.py', EVENTS_QUERY, 'type String'],
    compare: sameBytes,
    limit: 'reading the bytes',
    isEstimated: true,
  },
  { name: 'domains against Spark', input: largeCrawl, ...DOMAINS, ...onSpark('domains') },
  { name: 'topics against Spark', input: largeGkg, ...TOPICS, ...onSpark('topics') },
];
