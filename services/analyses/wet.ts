import { column, defineAnalysis, newWarcRecord } from '../core/plugin-api.ts';
import { textOf, textOptions } from './text-options.ts';

const INFO = Buffer.from(
  'software: bucketmill\r\ndescription: the text of each page\r\nformat: WARC File Format 1.0\r\n',
);

export const wet = defineAnalysis({
  name: 'wet',
  summary: 'The text of every page as a WET file',
  result: 'a warcinfo record for each one in the input, and a conversion record for each page; in input order',
  example: 'bucketmill run wet crawl/ -o text.warc.wet.gz',
  reads: 'records',
  options: textOptions('lines'),
  formats: ['warc'],
  plan: (wanted) => ({
    columns: [column.bytes('record')],
    needs: ['body'],
    wants: ({ page, type }) => (type === 'warcinfo' ? 'heads' : page !== undefined && type !== 'conversion'),
    map(record, emit) {
      const { url, date, page } = record;
      const block = page ? Buffer.from(`${textOf(page, wanted)}\n`) : INFO;
      const headers: Record<string, string> = page
        ? {
            'WARC-Refers-To': record.warcHeader('WARC-Record-ID'),
            'WARC-Identified-Content-Language': record.language,
            'Content-Type': 'text/plain',
          }
        : { 'WARC-Filename': record.file.slice(record.file.lastIndexOf('/') + 1) };
      const type = page ? 'conversion' : 'warcinfo';
      emit([newWarcRecord({ type, url, date, headers, length: block.length, block: () => [block] })]);
    },
  }),
});
