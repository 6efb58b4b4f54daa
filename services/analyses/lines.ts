import { column, defineAnalysis, option } from '../core/plugin-api.ts';

export const lines = defineAnalysis({
  name: 'lines',
  summary: 'The lines of all inputs in one file',
  result: 'line; in input order',
  example: "bucketmill run lines 's3://logs/events/2015/{01..03}/*/*/*/data.txt' --match checkout -o checkouts.txt",
  reads: 'lines',
  options: {
    match: option.regex('only lines in which this JavaScript regular expression is found'),
    ignoreCase: option.switch('let --match ignore case'),
  },
  formats: ['txt', 'csv', 'tsv', 'jsonl', 'json', 'parquet'],
  plan({ match, ignoreCase }) {
    const pattern = match && ignoreCase ? new RegExp(match, 'i') : match;
    return {
      columns: [column.text('line')],
      map(line, emit) {
        if (!pattern || pattern.test(line)) emit([line]);
      },
    };
  },
});
