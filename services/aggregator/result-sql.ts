import type { Column } from '../core/analysis/analysis.ts';
import type { AnyReduce } from '../core/analysis/rounds.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import { sqlTypeOf } from '../core/shuffle/line-sql.ts';
import { sqlName, sqlText } from '../lib/duckdb/database.ts';

/** What the analysis selected for a column, as the column's type. */
function typedCell(column: Column): string {
  const { name, type } = column;
  const cell = sqlName(name);
  if (type !== 'integer') return `${cell}::${sqlTypeOf(column)}`;
  const refuse = (problem: string): string => `error(${sqlText(`${name} is `)} || ${cell} || ${sqlText(problem)})`;
  return `CASE
    WHEN typeof(${cell}) IN ('DOUBLE', 'FLOAT') AND abs(try_cast(${cell} AS DOUBLE)) >= ${2 ** 53}
      THEN ${refuse(', a floating-point number that may have been rounded; compute it in BIGINT or HUGEINT')}
    WHEN ${cell} IS NOT NULL AND try_cast(${cell} AS BIGINT) IS NULL
      THEN ${refuse(', which is no integer of 64 bits; make it a text or json column')}
    ELSE ${cell}::BIGINT END`;
}

/** The last round's SQL, with the result's types. */
export function selectTyped(sql: string, { plan }: OutputPlan): string {
  const typed = plan.columns.map((column) => `${typedCell(column)} AS ${sqlName(column.name)}`);
  return `SELECT ${typed.join(', ')} FROM (${sql}\n)`;
}

export function selectSorted(typed: string, { plan, options: { limit } }: OutputPlan): string {
  const gathered = plan.columns.filter(({ type }) => type === 'text[]').map(({ name }) => name);
  const order = [...(plan.reduce as AnyReduce).orderBy, ...gathered].map((name) =>
    name.startsWith('-') ? `result.${sqlName(name.slice(1))} DESC` : `result.${sqlName(name)}`,
  );
  const top = limit !== undefined && gathered.length === 0 ? `LIMIT ${limit}` : '';
  return `SELECT * FROM (${typed}) result ORDER BY ${order.join(', ')} ${top}`;
}
