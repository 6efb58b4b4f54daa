import type { DuckDBConnection } from '@duckdb/node-api';
import type { Select } from '../../../core/analysis/select.ts';
import { type Node, nodesIn } from './tree.ts';

export type FunctionKinds = Pick<Select, 'aggregates' | 'volatiles'>;

/** They read as columns, but are the job's start. */
export const CLOCK_NAMES = ['current_date', 'current_timestamp', 'current_time', 'localtimestamp', 'localtime'];

/** Asks DuckDB what kinds the query's functions are of. A macro is of the kind of what it calls. */
export async function functionKindsOf(query: Node, connection: DuckDBConnection): Promise<FunctionKinds> {
  const called = [...new Set([...nodesIn(query)].flatMap(({ function_name: name }) => name ?? []))];
  const reader = await connection.runAndReadAll(`
    SELECT DISTINCT function_name, function_type, macro_definition FROM duckdb_functions()
    WHERE function_type IN ('aggregate', 'macro') OR stability = 'VOLATILE'`);
  const known = reader.getRows() as [name: string, type: string, definition: string | null][];
  const isOfType = (name: string, wanted: string, depth = 0): boolean =>
    known.some(([own, type, definition]) => {
      if (own !== name) return false;
      if (type !== 'macro') return type === wanted;
      if (depth > 4 || (wanted === 'aggregate' && /\bSELECT\b/.test(definition ?? ''))) return false;
      return [...(definition ?? '').matchAll(/(\w+)"?\(/g)].some(([, inner]) =>
        isOfType(inner as string, wanted, depth + 1),
      );
    });
  return {
    aggregates: called.filter((name) => isOfType(name, 'aggregate')),
    volatiles: called.filter((name) => isOfType(name, 'scalar')),
  };
}

export function isAggregateCall(expression: Node, { aggregates }: FunctionKinds): boolean {
  return (
    (expression.class === 'FUNCTION' && aggregates.includes(expression.function_name)) ||
    expression.type === 'GROUPING_FUNCTION'
  );
}

export function isVolatileCall(expression: Node, { volatiles }: FunctionKinds): boolean {
  return volatiles.includes(expression.function_name);
}
