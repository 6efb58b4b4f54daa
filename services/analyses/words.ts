import { column, defineAnalysis, wordsIn } from '../core/plugin-api.ts';

export const words = defineAnalysis({
  name: 'words',
  summary: 'How often each word occurs, and in how many documents, from pages or WET files',
  result: 'word, tf (occurrences), df (documents); by tf downwards, then word',
  example: 'bucketmill run words commoncrawl:latest --crawl-files wet --max-files 10 -o words.parquet',
  reads: 'records',
  options: {},
  plan: () => ({
    columns: [column.text('word'), column.integer('tf'), column.integer('df')],
    needs: ['body'],
    wantsOnlyResponses: true,
    wants: ({ page, type, mime }) => page !== undefined || (type === 'conversion' && mime === 'text/plain'),
    map(record, emit) {
      const counts = new Map<string, number>();
      for (const word of wordsIn(record.text)) counts.set(word, (counts.get(word) ?? 0) + 1);
      for (const [word, times] of counts) emit([word, String(times)]);
    },
    reduce: {
      keys: ['word', 'times'],
      sql: 'SELECT word, sum(n * times::BIGINT) AS tf, sum(n) AS df FROM emitted GROUP BY word',
      orderBy: ['-tf', 'word'],
    },
  }),
});
