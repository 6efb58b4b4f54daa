const GUESSES: [RegExp, string][] = [
  [/^(WARC\/\d|filedesc:)/, 'it is a web archive, which domains, pages, records and others read'],
  [
    /^( ?CDX |\S+ \d{14} [{h]|[^\n]*warc_record_offset)/,
    'it looks like an index; put index: before it to read the records that it names',
  ],
  [/^\d{14}-T?\d+\t\d{14}\t/, "it looks like GDELT's GKG, which topics reads"],
  [
    /^(crawl-data\/|s3:\/\/|https?:\/\/)\S+\s/,
    'it looks like a list of addresses; put @ before it to read what it names',
  ],
  [/^\s*[[{]/, 'it looks like JSON, which explode reads'],
  [/^\s*</, 'it looks like HTML or XML'],
  [/^%PDF-/, 'it is a PDF'],
];

/** Says what a file of the wrong kind seems to be, and what to do about it. */
export function describeContent(head: Buffer): string {
  const text = head.toString('utf8', 0, 1024).replace(/^\ufeff/, '');
  const guess =
    GUESSES.find(([pattern]) => pattern.test(text))?.[1] ?? `it starts with ${JSON.stringify(text.slice(0, 24))}`;
  return `${guess}. Narrow the input with a glob, or allow for it with --max-failed-inputs`;
}
