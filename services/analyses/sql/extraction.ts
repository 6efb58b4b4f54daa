// What the parsers emit for a query.
import type { Emit, Plan } from '../../core/analysis/analysis.ts';
import type { ArchiveRecord } from '../../core/analysis/items.ts';
import type { Table } from './tables.ts';

export type Extraction = Pick<Plan<unknown>, 'reads' | 'needs' | 'map'>;

/** `wanted` has each table's name, and the columns of it that the query names. */
export function extractTables(
  wanted: [name: string, table: Table<unknown, unknown>, titles: string[]][],
  emitRow: (emit: Emit, table: string, row: Record<string, unknown>) => void,
): Extraction {
  const used = wanted.map(([name, table, titles]) => ({
    name,
    table,
    columns: Object.entries(table.columns).filter(([title]) => titles.includes(title)),
  }));
  const reads = used.some(({ name }) => name === 'records') ? 'records' : used[0]?.table.reads;
  return {
    reads,
    needs: used.flatMap(({ table, columns }) =>
      [table, ...columns.map(([, each]) => each)].flatMap(({ need }) => need ?? []),
    ),
    map(item: unknown, emit: Emit) {
      for (const { name, table, columns } of used) {
        const own = table.reads === reads ? item : (item as ArchiveRecord).page;
        for (const source of own ? table.sources(own) : []) {
          const row: Record<string, unknown> = {};
          for (const [title, { read }] of columns) row[title] = read(source);
          emitRow(emit, name, row);
        }
      }
    },
  };
}
