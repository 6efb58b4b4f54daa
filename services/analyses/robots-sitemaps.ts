import { column, defineAnalysis, isRobotsFile, sitemapsIn } from '../core/plugin-api.ts';

export const robotsSitemaps = defineAnalysis({
  name: 'robots-sitemaps',
  summary: 'The sitemaps that robots.txt files announce, and the hosts that announce each',
  result: 'sitemap_url, hosts; by sitemap_url',
  example: 'bucketmill run robots-sitemaps crawl/ -o sitemaps.jsonl',
  reads: 'records',
  options: {},
  plan: () => ({
    columns: [column.text('sitemap_url'), column.texts('hosts')],
    needs: ['body'],
    wants: isRobotsFile,
    wantsOnlyResponses: true,
    map(record, emit) {
      for (const url of sitemapsIn(record)) emit([url, record.host]);
    },
    reduce: {
      keys: ['sitemap_url', 'hosts'],
      sql: 'SELECT DISTINCT sitemap_url, hosts FROM emitted',
      orderBy: ['sitemap_url'],
    },
  }),
});
