// DuckDB reads nearly all extracted JSON as it is. The rest is rewritten to fit its types first.
import type { Field, TableType, ValueType } from '../../analyses/sql/types/value-type.ts';
import { isMissingMark } from '../../lib/text/csv.ts';
import { type Json, JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';

type Conform = (json: Json) => Json;

const isRenamed = ({ name, keys }: Field): boolean => keys.length !== 1 || keys[0] !== name;

function needsWork(type: ValueType): boolean {
  if (type.kind === 'scalar') return type.handing !== undefined;
  if (type.kind === 'struct') return type.fields.some((field) => isRenamed(field) || needsWork(field.type));
  // DuckDB would refuse a key that comes twice.
  return type.kind === 'map' || needsWork(type.item);
}

/** Nothing if the rows may stay as they are. Of a key that comes twice in an object, the last counts. */
export function conformerFor({ fields, isMap }: TableType, hasQuirks: boolean): Conform | undefined {
  const [only] = fields;
  if (isMap && only) {
    const conform = conformerOf(only.type);
    return (row) => `{${JSON.stringify(only.name)}:${conform(row)}}`;
  }
  const row: ValueType = { kind: 'struct', fields };
  return hasQuirks || needsWork(row) ? conformerOf(row) : undefined;
}

function conformerOf(type: ValueType): Conform {
  const conform = type.kind === 'scalar' ? scalarConformer(type.handing) : containerConformer(type);
  return (json) => (json === 'null' ? json : conform(json));
}

function scalarConformer(handing: string | undefined): Conform {
  if (handing === 'json') return (json) => JSON.stringify(json);
  if (handing === 'string') return (json) => (json[0] === '"' ? json : JSON.stringify(json));
  if (!handing) return (json) => json;
  return (json) => (json[0] !== '"' ? JSON.stringify(json) : isMissingMark(jsonToText(json)) ? 'null' : json);
}

function containerConformer(type: Exclude<ValueType, { kind: 'scalar' }>): Conform {
  const scanner = new JsonScanner();
  const item = type.kind === 'struct' ? undefined : conformerOf(type.item);
  const fields = new Map(
    (type.kind === 'struct' ? type.fields : []).flatMap(({ name, keys, type }) => {
      const field = { name: JSON.stringify(name), conform: conformerOf(type) };
      return keys.map((key) => [JSON.stringify(key), field] as const);
    }),
  );
  return (json) => {
    const members = new Map<string, Json>();
    scanner.each(json, (key, value) => {
      const field = item ? { name: key, conform: item } : fields.get(key);
      if (field) members.set(field.name, field.conform(value));
    });
    if (type.kind === 'list') return `[${[...members.values()].join(',')}]`;
    return `{${[...members].map(([name, value]) => `${name}:${value}`).join(',')}}`;
  };
}
