import type { ArchiveRecord, RecordHeads } from '../analysis/items.ts';
import { extensionOf, fileNameOf, isFetched, servedTypeOf } from './file-facts.ts';

export interface FileKind {
  /** Its rows have the content, and its extension follows the served type. */
  isText?: boolean;
  /** What can be told before the body is inflated. */
  served?: RegExp;
  has?(record: ArchiveRecord): boolean;
}

const detected = (types: RegExp): FileKind => ({ has: ({ detectedType }) => types.test(detectedType) });

const SPREADSHEET = /ms-excel|spreadsheetml|opendocument\.spreadsheet|sun\.xml\.calc|lotus-1-2-3|x-123|apple\.numbers/;

function isDelimited(record: ArchiveRecord): boolean {
  const isNamedSo = /\.[ct]sv$/i.test(fileNameOf(record.url)) && record.detectedType === 'text/plain';
  return isNamedSo || /^text\/(csv|tab-separated-values)$/.test(servedTypeOf(record));
}

/** The Archives Unleashed Toolkit's kinds: binary files by their bytes, and text by what the server said. */
export const FILE_KINDS = {
  image: detected(/^image\//),
  pdf: detected(/^application\/pdf$/),
  audio: detected(/^audio\//),
  video: detected(/^video\//),
  spreadsheet: { has: (record) => SPREADSHEET.test(record.detectedType) || isDelimited(record) },
  presentation: detected(/ms-powerpoint|presentationml|opendocument\.presentation|impress|apple\.keynote/),
  word: detected(
    /ms-?word|wordprocessingml|\/rtf$|opendocument\.text|sun\.xml\.writer|wordp(erfect|ro)|kword|apple\.pages|macwrite|ms-works/,
  ),
  html: { isText: true, served: /^text\/html$/ },
  css: { isText: true, served: /^text\/css$/ },
  js: { isText: true, served: /javascript/ },
  json: { isText: true, served: /json/ },
  // The types of Office files hold "xml" too.
  xml: { isText: true, served: /[/+]xml\b/ },
  text: { isText: true, served: /^text\/plain$/, ...detected(/^text\/plain$/) },
} satisfies Record<string, FileKind>;

/** By its heads. */
export function mayBeOfKind(record: RecordHeads, { served }: FileKind = {}): boolean {
  return isFetched(record) && (served?.test(servedTypeOf(record)) ?? true);
}

export function extensionFor(record: ArchiveRecord, { isText }: FileKind): string {
  if (isText) return extensionOf(record.url, servedTypeOf(record));
  if (!isDelimited(record) || record.detectedType !== 'text/plain') return extensionOf(record.url, record.detectedType);
  return /\.tsv$/i.test(fileNameOf(record.url)) || record.mime.includes('tab-') ? 'tsv' : 'csv';
}
