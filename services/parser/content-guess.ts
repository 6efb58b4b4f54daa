import { GDELT_LAYOUTS } from '../core/content/gdelt-tables.ts';
import type { Reading } from './reading.ts';
import { ACCESS_LOGS } from './text/logs/access-logs.ts';

const ARCHIVE = /^(WARC\/\d|filedesc:)/;
const GKG = /^\d{14}-T?\d+\t\d{14}\t/;
const AS_ROWS = 'sql reads as the table rows';

const GUESSES: [RegExp, string][] = [
  [
    ARCHIVE,
    'it is a web archive, which domains, pages and others read, and sql as the tables records, pages and links',
  ],
  [
    /^( ?CDX |\S+ \d{14} [{h]|[^\n]*warc_record_offset)/,
    'it looks like an index; put index: before it to read the records that it names',
  ],
  [GKG, "it looks like GDELT's GKG, which topics reads, and sql as the table gkg"],
  [
    /^(crawl-data\/|s3:\/\/|https?:\/\/)\S+\s/,
    'it looks like a list of addresses; put @ before it to read what it names',
  ],
  ...ACCESS_LOGS.map(({ start, title }): [RegExp, string] => [start, `it looks like ${title}, which ${AS_ROWS}`]),
  [/^#(Version|Software|Fields):/, `it looks like a W3C log, which ${AS_ROWS}`],
  [/^\s*[[{]/, 'it looks like JSON, which explode reads, and sql as the table rows'],
  [/^\s*</, 'it looks like HTML or XML'],
  [/^%PDF-/, 'it is a PDF'],
];

/** It has tables of its own, and as CSV would be misread. */
export function hasOwnTables(head: Buffer): boolean {
  const [line = ''] = head.toString('latin1', 0, 65_536).split('\n', 1);
  return ARCHIVE.test(line) || GKG.test(line) || guessGdelt(line) !== undefined;
}

/** Names the table of GDELT whose row this line is, if it is one. */
function guessGdelt(line: string): string | undefined {
  const cells = line.split('\t');
  const layout = GDELT_LAYOUTS.find(
    ({ start, minFields, fields }) =>
      cells.length >= minFields && cells.length <= fields.length && start.test(`${cells[0]} ${cells[1]}`),
  );
  return layout && `it looks like ${layout.title}, which sql reads as the table ${layout.table}`;
}

/** Says what a file of the wrong kind seems to be, and what to do about it. */
export function describeContent(head: Buffer): string {
  const text = head.toString('utf8', 0, 65_536).replace(/^\ufeff/, '');
  const guess =
    guessGdelt(text.split('\n', 1)[0] as string) ??
    GUESSES.find(([pattern]) => pattern.test(text.slice(0, 1024)))?.[1] ??
    describeStart(text);
  return `${guess}. Narrow the input with a glob, or allow for it with --max-failed-inputs`;
}

function describeStart(text: string): string {
  const start = `it starts with ${JSON.stringify(text.slice(0, 24))}`;
  if (/\ufffd|(?![\t\r\n])\p{Cc}/u.test(text.slice(0, 1024))) return start;
  return `${start}, and ${/^[^\n]*[,;\t|][^\n]*\n/.test(text) ? `may be CSV, which ${AS_ROWS}` : 'is text, which sql reads as the table lines'}`;
}

/** For an analysis of archives that can read rows instead. */
export function adviceOnRows({ scope }: Reading): string {
  const { name, options } = scope.job.outputs[0].analysis;
  return 'textField' in options ? `; ${name} reads rows if you pass --text-field` : '';
}
