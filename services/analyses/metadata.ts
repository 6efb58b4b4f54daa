import { column, defineAnalysis } from '../core/plugin-api.ts';

const TEXTS = ['title', 'description', 'author', 'published', 'canonical', 'language', 'licence'] as const;

export const metadata = defineAnalysis({
  name: 'metadata',
  summary: 'What every page says of itself: its title, author, date, JSON-LD and more',
  result: `url, ${TEXTS.join(', ')}, json_ld, open_graph; in input order`,
  example: 'bucketmill run metadata crawl/ -o metadata.jsonl',
  reads: 'pages',
  options: {},
  plan: () => ({
    columns: [...['url', ...TEXTS].map(column.text), column.json('json_ld'), column.json('open_graph')],
    needs: ['metadata'],
    map({ url, metadata: own }, emit) {
      emit([url, ...TEXTS.map((name) => own[name]), own.jsonLd, own.openGraph]);
    },
  }),
});
