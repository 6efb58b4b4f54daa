import type { DuckDBType } from '@duckdb/node-api';
import type { Origin } from '../../core/analysis/analysis.ts';

/** In SQL; nothing if the file lacks the field, or its entries differ. */
export function typeOfOrigin({ field, entry }: Origin, columns: Map<string, DuckDBType>): string | undefined {
  const [first = '', ...path] = columns.has(field) ? [field] : field.split('.');
  let type = columns.get(first);
  for (const step of path) type = type && memberOf(type, step);
  if (!type || !entry) return type?.toString();
  if (entry === 'name') return 'keyType' in type ? type.keyType.toString() : undefined;
  const values = 'entryTypes' in type ? type.entryTypes : 'valueType' in type ? [type.valueType] : [];
  const [only, other] = new Set(values.map(String));
  return other ? undefined : only;
}

function memberOf(type: DuckDBType, name: string): DuckDBType | undefined {
  if ('entryTypes' in type) return type.entryTypes[type.entryNames.indexOf(name)];
  return 'valueType' in type ? type.valueType : undefined;
}
