import {
  column,
  defineAnalysis,
  digestsOf,
  imageSizeOf,
  mayBeOfKind,
  option,
  withDefault,
} from '../core/plugin-api.ts';

export const popularImages = defineAnalysis({
  name: 'popular-images',
  summary: 'The images that were captured most often, whatever their URLs',
  result: 'url (the first in byte order), count, md5; by count downwards, then url',
  example: 'bucketmill run popular-images crawl/ --limit 100 -o popular.csv',
  reads: 'records',
  options: {
    minWidth: withDefault(option.count('leave out narrower images', 0), '30'),
    minHeight: withDefault(option.count('leave out lower images', 0), '30'),
  },
  plan: ({ minWidth, minHeight }) => ({
    columns: [column.text('url'), column.integer('count'), column.text('md5')],
    needs: ['type', 'whole'],
    wants: mayBeOfKind,
    wantsOnlyResponses: true,
    map(record, emit) {
      if (!record.detectedType.startsWith('image/')) return;
      const { width, height } = imageSizeOf(record);
      if (width >= minWidth && height >= minHeight) emit([digestsOf(record.bytes('body')).md5, record.url]);
    },
    reduce: {
      keys: ['md5', 'url'],
      sql: 'SELECT min(url) AS url, sum(n) AS count, md5 FROM emitted GROUP BY md5',
      orderBy: ['-count', 'url', 'md5'],
    },
  }),
});
