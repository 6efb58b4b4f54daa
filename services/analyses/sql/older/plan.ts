// Earlier releases sent each row to one task as JSON, and ran the whole query there. Their jobs are finished that way.
import { column, type Plan } from '../../../core/analysis/analysis.ts';
import { type Article, GKG_COLUMNS, type Row } from '../../../core/analysis/items.ts';
import { type Extraction, extractTables } from '../extraction.ts';
import { ARCHIVE_TABLES, type Table } from '../tables.ts';

export interface OlderFinding {
  /** By table, the columns to extract. For `rows`: names in lower case, or null for all. */
  columns: Record<string, string[] | null>;
  sql: string;
}

const gkg: Table<Article, Article> = {
  reads: 'articles',
  sources: (article) => [article],
  columns: Object.fromEntries(
    ['day', ...GKG_COLUMNS].map((name) => [
      name,
      { type: 'VARCHAR', read: (article: Article) => (name === 'day' ? article.day : article.column(name)) },
    ]),
  ),
};
const TABLES = { ...ARCHIVE_TABLES, gkg } as Record<string, Table<unknown, unknown>>;

export function olderPlan({ columns, sql }: OlderFinding, seconds: number): Plan<unknown> {
  if (columns.rows !== undefined)
    return {
      columns: [column.text('row')],
      ...extractRows(columns.rows),
      query: { sql, tables: { rows: null }, seconds },
    };
  const wanted = Object.entries(columns).map(([name, titles]): Parameters<typeof extractTables>[0][0] => [
    name,
    TABLES[name] as Table<unknown, unknown>,
    titles ?? [],
  ]);
  const tables = wanted.map(([name, table, titles]) => [
    name,
    Object.fromEntries(titles.map((title) => [title, table.columns[title]?.type])),
  ]);
  return {
    columns: [column.text('row')],
    ...extractTables(wanted, (emit, $table, row) => emit([JSON.stringify({ $table, ...row })])),
    query: { sql, tables: Object.fromEntries(tables), seconds },
  };
}

function extractRows(names: string[] | null): Extraction & Pick<Plan<unknown>, 'fields'> {
  const fields = (name: string): boolean => names?.includes(name.toLowerCase()) ?? true;
  return {
    reads: 'rows',
    fields,
    map(item, emit) {
      const row = item as Row;
      const members = [...new Map(row.fields)].filter(([name]) => fields(name) && name !== '$allText');
      const text = members.map(([name, value]) => `,${JSON.stringify(name)}:${value}`).join('');
      emit([`{"$allText":${row.isAllText}${text}}`]);
    },
  };
}
