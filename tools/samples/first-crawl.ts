// The sample that `npm start` writes, and that the manual's examples read.
import { mkdirSync, writeFileSync } from 'node:fs';
import { crawlRecords } from './crawl.ts';
import { Random } from './random.ts';
import { gzipEach } from './warc.ts';

const GENERATORS = ['WordPress 6.4', 'Hugo 0.121', 'WordPress 5.9', 'Drupal 10', 'WordPress 6.4', 'Hugo 0.121'];

function headOf(page: number): string {
  const published = new Date(Date.UTC(2024, 0, 1 + page)).toISOString();
  const generator = GENERATORS[page % (GENERATORS.length + 1)];
  const tags = [
    `<meta property="article:published_time" content="${published}">`,
    generator ? `<meta name="generator" content="${generator}">` : '',
  ];
  return tags.join('');
}

export async function writeFirstCrawl(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  for (const part of [1, 2]) {
    const records = await crawlRecords(new Random(part), { pages: 500, headOf });
    writeFileSync(`${folder}/crawl-${part}.warc.gz`, gzipEach(records));
  }
}
