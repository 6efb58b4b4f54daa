import { hash } from 'node:crypto';
import type { Page, Plan, Row } from '../../core/plugin-api.ts';
import { jsonToText } from '../../lib/text/json-scanner.ts';

export interface Document {
  id: string;
  url: string | null;
  crawlDate: string | null;
  text: string;
}

type Source = Pick<Plan<Page | Row>, 'reads' | 'needs' | 'fields'> & { documentOf(item: Page | Row): Document };

const ROW_FIELDS = ['id', 'url', 'crawl_date'];

export const PAGES: Source = {
  reads: 'pages',
  needs: ['body'],
  documentOf(item) {
    const page = item as Page;
    const text = page.mainTextAs('lines');
    return {
      id: page.record.warcHeader('WARC-Record-ID') || hash('md5', text),
      url: page.url,
      crawlDate: page.crawlDate,
      text,
    };
  },
};

export function rowsWith(textField: string): Source {
  return {
    reads: 'rows',
    needs: [textField],
    fields: (name) => ROW_FIELDS.includes(name),
    documentOf(item) {
      const row = item as Row;
      const own = (name: string): string | null => {
        const json = row.fields.find(([field]) => field === name)?.[1];
        return json === undefined || json === 'null' ? null : jsonToText(json);
      };
      const text = row.text(textField) ?? '';
      return { id: own('id') || hash('md5', text), url: own('url'), crawlDate: own('crawl_date'), text };
    },
  };
}
