import { sqlName } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';

/** Of a column that has only nulls, until the query shows what it should be. */
export const NULL_TYPE = 'NULL';

export interface Scalar {
  kind: 'scalar';
  /** The type in which it is as it was written. From a file that declares types, it may be a nested one. */
  sql: string;
  /** For text that also serves as a time or a number. */
  serves?: string;
  hasOffsets?: boolean;
  /** How DuckDB must be handed it: a number as a string so that no digit is lost, any value as its JSON, or NA as null. */
  handing?: 'string' | 'json' | 'without marks';
  /** The other types that files gave it, until one is found that holds them all. */
  others?: string[];
}

export interface Field {
  name: string;
  /** Its spellings in the rows. */
  keys: string[];
  type: ValueType;
}

export type ValueType = Scalar | { kind: 'struct'; fields: Field[] } | { kind: 'list' | 'map'; item: ValueType };

export interface TableType {
  /** What the files hold. */
  fields: Field[];
  /** The one column is a map of the whole row, since its keys are too many. */
  isMap: boolean;
  folders: Field[];
  /** Columns that `*` leaves out: `filename`, or another name for a column. */
  hidden: { name: string; standsFor?: string }[];
  /** The columns that are times or numbers wherever they can be, because the query uses them so. */
  served: string[];
}

export const scalar = (sql: string, more: Partial<Scalar> = {}): Scalar => ({ kind: 'scalar', sql, ...more });

export function sqlOf(type: ValueType, ofScalar: (leaf: Scalar) => string = ({ sql }) => sql): string {
  if (type.kind === 'scalar') return ofScalar(type);
  if (type.kind === 'struct')
    return `STRUCT(${type.fields.map(({ name, type }) => `${sqlName(name)} ${sqlOf(type, ofScalar)}`).join(', ')})`;
  return type.kind === 'list' ? `${sqlOf(type.item, ofScalar)}[]` : `MAP(VARCHAR, ${sqlOf(type.item, ofScalar)})`;
}

/** Each with the names that lead to it, in lower case. */
export function* leavesOf(type: ValueType, path: string[] = []): Generator<[Scalar, string[]]> {
  if (type.kind === 'scalar') yield [type, path];
  else if (type.kind !== 'struct') yield* leavesOf(type.item, path);
  else for (const field of type.fields) yield* leavesOf(field.type, [...path, fold(field.name)]);
}

export const servesAsTime = ({ serves }: Scalar): boolean => /^(DATE|TIME)/.test(serves ?? '');

/** The casts, in turn, that make its text the times and numbers that it serves as. A cast to TIMESTAMP drops an offset. */
export function servingCasts(type: ValueType): string[] {
  const served = sqlOf(type, ({ sql, serves }) => serves ?? sql);
  const zoned = sqlOf(type, ({ sql, serves, hasOffsets }) =>
    hasOffsets && serves === 'TIMESTAMP' ? 'TIMESTAMPTZ' : (serves ?? sql),
  );
  return [...new Set([sqlOf(type), zoned, served])].slice(1);
}

export function findField(fields: Field[], name: string): Field | undefined {
  return fields.find((field) => fold(field.name) === fold(name));
}

/** Those of the files, and then those of the folders that hide none of them. */
export function columnsOf({ fields, folders }: TableType): Field[] {
  return [...fields, ...folders.filter(({ name }) => !findField(fields, name))];
}
