import { type Cell, column, defineAnalysis, option, required } from '../core/plugin-api.ts';

export const explode = defineAnalysis({
  name: 'explode',
  summary: 'A row for each entry of a map or array, from JSON, CSV or Parquet',
  result: 'the kept fields, name, value; in input order',
  example: 'bucketmill run explode artists/ --field genes --keep id:artist_id -o s3://exports/genes.jsonl',
  reads: 'rows',
  options: {
    field: required(option.text('FIELD', 'the map or array to explode; a.b reaches inside a')),
    keep: option.list('A,B:NEW_NAME', 'fields to repeat on each row, renamed after a colon'),
  },
  formats: ['jsonl', 'csv', 'tsv', 'json', 'parquet', 'txt'],
  plan({ field, keep = [] }) {
    const kept = keep.map((item) => {
      const [, from = item, to = item] = /^(.+):([^:]+)$/.exec(item) ?? [];
      return { from, to };
    });
    const names = [...kept.map(({ to }) => to), 'name', 'value'];
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated)
      throw new Error(`two columns would be called ${repeated}; rename one, as in --keep ${repeated}:other`);
    const origins = [
      ...kept.map(({ from }) => ({ field: from })),
      ...(['name', 'value'] as const).map((entry) => ({ field, entry })),
    ];
    return {
      columns: names.map((name, index) => ({ ...column.json(name), origin: origins[index] })),
      needs: [field, ...kept.map(({ from }) => from)],
      map(row, emit) {
        const cells: Cell[] = kept.map(({ from }) => row.json(from));
        row.entries(field, (name, value) => {
          cells[kept.length] = name;
          cells[kept.length + 1] = value;
          emit(cells);
        });
      },
    };
  },
});
