// Where a query's result is right, but perhaps not what its author takes it for.
import type { Select } from '../../core/analysis/select.ts';
import type { QueryPlan } from './plan/query-plan.ts';
import { TABLE_ITEMS } from './tables.ts';
import type { TableShapes } from './types/shape.ts';
import { columnsOf } from './types/value-type.ts';

const MAX_NOTES = 5;

/** Each of GDELT's tables has files of its own, which are easily forgotten in a join. */
export function absentTables({ tables, isSampled }: Select, shapes: TableShapes): string[] {
  const names = isSampled ? [] : Object.keys(tables).filter((name) => TABLE_ITEMS[name] === 'articles');
  const absent = names.filter((name) => !shapes[name]?.names.length);
  return names.length > 1 ? absent.map((name) => `table that no input holds: ${name}`) : [];
}

/** A later query of the Parquet file would compare them as text. */
export function timesLeftAsText({ tables, columns }: QueryPlan): string[] {
  const texts = columns.filter(({ type }) => type === 'VARCHAR').map(({ name }) => name);
  return Object.values(tables)
    .flatMap(columnsOf)
    .flatMap(({ name, type }) =>
      texts.includes(name) && 'serves' in type && type.serves === 'TIMESTAMP'
        ? `column of times that Parquet gets as text: ${name} (select it with ::TIMESTAMP to keep its type)`
        : [],
    )
    .slice(0, MAX_NOTES);
}
