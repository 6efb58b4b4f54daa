import { column, type Funnel, type Plan } from './analysis.ts';

export const DUPLICATE = 'duplicate';
export const REJECTED_COLUMN = 'rejected';

export function reasonsOf({ reasons, dedupes }: Funnel): string[] {
  return dedupes ? [...reasons, DUPLICATE] : [...reasons];
}

/** With the columns of its result, and not of what `map` emits. */
export function withRejectedColumn(plan: Plan<unknown>): Plan<unknown> {
  return plan.funnel?.keepsRejected ? { ...plan, columns: [...plan.columns, column.text(REJECTED_COLUMN)] } : plan;
}
