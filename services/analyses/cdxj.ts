import { posix } from 'node:path';
import {
  type ArchiveRecord,
  BadItem,
  column,
  defineAnalysis,
  option,
  TABLE_FORMATS,
  urlKeyOf,
  warcDigestOf,
} from '../core/plugin-api.ts';

const INDEXED = ['response', 'revisit', 'resource', 'metadata'];

/** A crawler's notes on a capture share its URL and time, and would be replayed in its place. */
function isIndexed({ type, url, mime }: ArchiveRecord): boolean {
  return INDEXED.includes(type) && url !== '' && mime !== 'application/warc-fields' && mime !== 'text/anvl';
}

/**
 * Beside the captures, `map` emits each short name with its file, and no timestamp. The name is the first key,
 * so all the files that share it meet in one aggregator.
 */
const SHARED_NAMES = `
  SELECT min(fields) || ' and ' || max(fields) || ' would both be ' || urlkey
    || ' in the index; tell them apart with --dir-root FOLDER or --full-paths'
  FROM emitted WHERE "timestamp" = '' GROUP BY urlkey HAVING min(fields) <> max(fields)`;

/** The path from `root`; or the whole address, where no path leads there. */
function pathFrom(root: string, file: string): string {
  const folder = root.endsWith('/') ? root : `${root}/`;
  if (file.startsWith(folder)) return file.slice(folder.length);
  const areLocal = root.startsWith('/') && file.startsWith('/');
  return areLocal && file !== root ? posix.relative(root, file) : file;
}

function filenameOf(file: string, { fullPaths, dirRoot }: { fullPaths: boolean; dirRoot?: string }): string {
  if (fullPaths) return file;
  return dirRoot ? pathFrom(dirRoot, file) : file.slice(file.lastIndexOf('/') + 1);
}

export const cdxj = defineAnalysis({
  name: 'cdxj',
  summary: 'A sorted index of the captures, for pywb, or as an input to other jobs',
  result: 'urlkey, timestamp, fields (JSON: url, mime, status, digest, length, offset, filename); in byte order',
  example: 'bucketmill run cdxj crawl/ -o crawl/index.cdxj',
  reads: 'records',
  options: {
    fullPaths: option.switch("give each file's whole address, not just its name"),
    dirRoot: option.inputAddress('FOLDER', "give each file's path from this folder or prefix, not just its name"),
  },
  formats: ['cdxj', ...TABLE_FORMATS],
  plan(naming) {
    if (naming.fullPaths && naming.dirRoot) throw new Error('choose one of --full-paths and --dir-root');
    return {
      columns: [column.text('urlkey'), column.text('timestamp'), column.json('fields')],
      needs: ['whole'],
      wants: (record) => isIndexed(record) && (record.warcHeader('WARC-Payload-Digest') === '' || 'heads'),
      map(record, emit) {
        const { url, file, status, frame } = record;
        const storedLength = frame?.length ?? record.storedLength;
        if (storedLength === null)
          throw new BadItem(
            'it lies inside a compressed stream, where no index can point; rewrite the file with extract',
          );
        const filename = filenameOf(file, naming);
        const fields = {
          url,
          mime: record.type === 'revisit' ? 'warc/revisit' : record.mime || 'unk',
          status: status === null ? undefined : String(status),
          digest: record.warcHeader('WARC-Payload-Digest') || warcDigestOf(record.bytes('payload')),
          length: storedLength > 0 ? String(storedLength) : undefined,
          offset: String(frame?.offset ?? record.offset),
          filename,
        };
        const timestamp = record.date.replace(/\D/g, '').slice(0, 14);
        emit([urlKeyOf(url), timestamp + '00000101000000'.slice(timestamp.length), JSON.stringify(fields)]);
        if (filename !== file) emit([filename, '', file]);
      },
      reduce: {
        keys: ['urlkey', 'timestamp', 'fields'],
        sql: `SELECT urlkey, "timestamp", fields FROM (SELECT *, unnest(range(n)) FROM emitted WHERE "timestamp" <> '')`,
        check: naming.fullPaths ? undefined : SHARED_NAMES,
        orderBy: ['urlkey', 'timestamp', 'fields'],
      },
    };
  },
});
