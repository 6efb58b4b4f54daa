import { column, defineAnalysis, lastModifiedOf, option, servedTypeOf } from '../core/plugin-api.ts';
import { textOf, textOptions } from './text-options.ts';

const NAMES = 'crawl_date last_modified_date domain url mime_type_web_server mime_type_detected language content'.split(
  ' ',
);

export const pages = defineAnalysis({
  name: 'pages',
  summary: 'The text and language of every page',
  result: `${NAMES.join(', ')}; in input order`,
  example: 'bucketmill run pages crawl/ --main-text --keep-languages en,fr -o pages.parquet',
  reads: 'pages',
  options: {
    ...textOptions('flat'),
    withoutLanguage: option.switch('leave the language column empty'),
  },
  plan: ({ withoutLanguage, ...wanted }) => ({
    columns: NAMES.map(column.text),
    needs: ['body', 'type'],
    map(page, emit) {
      const { record } = page;
      emit([
        page.crawlDate,
        lastModifiedOf(record),
        page.domain,
        page.url,
        servedTypeOf(record),
        record.detectedType,
        withoutLanguage ? '' : record.language,
        textOf(page, wanted),
      ]);
    },
  }),
});
