import {
  type ArchiveRecord,
  BadItem,
  column,
  defineAnalysis,
  option,
  TABLE_FORMATS,
  urlKeyOf,
  warcDigestOf,
} from '../lib/analysis/index.ts';

const INDEXED = ['response', 'revisit', 'resource', 'metadata'];

/** A crawler's notes on a capture share its URL and time, and would be replayed in its place. */
function isIndexed({ type, url, mime }: ArchiveRecord): boolean {
  return INDEXED.includes(type) && url !== '' && mime !== 'application/warc-fields' && mime !== 'text/anvl';
}

export const cdxj = defineAnalysis({
  name: 'cdxj',
  summary: 'A sorted index of the captures, for pywb, or as an input to other jobs',
  result: 'urlkey, timestamp, fields (JSON: url, mime, status, digest, length, offset, filename); in byte order',
  example: 'bucketmill run cdxj crawl/ -o crawl/index.cdxj',
  reads: 'records',
  options: {
    fullPaths: option.switch("give each file's whole address, not just its name"),
  },
  formats: ['cdxj', ...TABLE_FORMATS],
  plan: ({ fullPaths }) => ({
    columns: [column.text('urlkey'), column.text('timestamp'), column.json('fields')],
    needs: ['whole'],
    wants: (record) => isIndexed(record) && (record.warcHeader('WARC-Payload-Digest') === '' || 'heads'),
    map(record, emit) {
      const { url, file, storedLength, status } = record;
      if (storedLength === null)
        throw new BadItem(
          'it lies inside a compressed stream, where no index can point; rewrite the file with extract',
        );
      const fields = {
        url,
        mime: record.type === 'revisit' ? 'warc/revisit' : record.mime || 'unk',
        status: status === null ? undefined : String(status),
        digest: record.warcHeader('WARC-Payload-Digest') || warcDigestOf(record.bytes('payload')),
        length: storedLength > 0 ? String(storedLength) : undefined,
        offset: String(record.offset),
        filename: fullPaths ? file : file.slice(file.lastIndexOf('/') + 1),
      };
      const timestamp = record.date.replace(/\D/g, '').slice(0, 14);
      emit([urlKeyOf(url), timestamp + '00000101000000'.slice(timestamp.length), JSON.stringify(fields)]);
    },
    reduce: {
      keys: ['urlkey', 'timestamp', 'fields'],
      sql: 'SELECT urlkey, "timestamp", fields FROM (SELECT *, unnest(range(n)) FROM emitted)',
      orderBy: ['urlkey', 'timestamp', 'fields'],
    },
  }),
});
