// From the shapes of rows to their types. Nothing here changes a value: what no type holds exactly stays text.
import type { Path, Select } from '../../../core/analysis/select.ts';
import { FILENAME } from '../../../core/job/folders.ts';
import { fold, uniqueNames } from '../../../lib/text/fold.ts';
import { COLUMN_ALIASES, declaredColumnsOf } from '../tables.ts';
import {
  declare,
  emptyShape,
  emptyTableShape,
  fieldOf,
  Kind,
  type Shape,
  type TableShape,
  type TableShapes,
  unionOf,
} from './shape.ts';
import { type Field, findField, NULL_TYPE, type Scalar, scalar, type TableType, type ValueType } from './value-type.ts';

const NUMBER = Kind.Integer | Kind.HugeInteger | Kind.Fraction | Kind.TooLong;
const TIME = Kind.Date | Kind.Instant;
const MAX_DIGITS = 38;
/** An object with more keys than this is a map too, if each one holds few of them. */
const SPARSE = { keys: 200, share: 0.1 };
const MAX_NOTES = 10;
const JSON_TYPE = scalar('JSON', { handing: 'json' });

export interface Inferred {
  tables: Record<string, TableType>;
  /** Why a column is not of the type that most of its values have. */
  notes: string[];
}

/** `paths` is what the query names below the place, or null for all. */
interface Place {
  label: string;
  paths: Path[] | null;
  note(text: string): void;
}

export function inferTypes(shapes: TableShapes, select: Select): Inferred {
  const notes: string[] = [];
  const tables = Object.entries(select.tables).map(([name, paths]) => {
    const place = { label: '', paths, note: (text: string) => notes.push(text) };
    return [name, tableTypeOf(name, shapes[name] ?? emptyTableShape(), { place, names: select.names })];
  });
  const more = notes.length > MAX_NOTES ? [`${notes.length - MAX_NOTES} more columns whose values differ in type`] : [];
  return { tables: Object.fromEntries(tables), notes: [...notes.slice(0, MAX_NOTES), ...more] };
}

function tableTypeOf(
  table: string,
  { row, folders }: TableShape,
  { place, names }: { place: Place; names: string[] },
): TableType {
  const declared = emptyShape();
  for (const { name, type } of declaredColumnsOf(table)) declare(fieldOf(declared, name), type);
  const isMap = row.values !== undefined;
  const item = row.values && typeOf(row.values, { ...place, label: 'json', paths: null });
  const fields: Field[] = item
    ? [{ name: 'json', keys: [], type: { kind: 'map', item } }]
    : fieldsOf(row.fields ? row : declared, place);
  const own = { fields, isMap, folders: fieldsOf(folders, place), served: [] };
  const aliases = Object.entries(COLUMN_ALIASES[table] ?? {}).map(([name, standsFor]) => ({ name, standsFor }));
  const hidden = [{ name: FILENAME }, ...aliases].filter(
    ({ name }) => names.includes(fold(name)) && !findField([...fields, ...own.folders], name),
  );
  return { ...own, hidden };
}

/** Keys that differ only in case are one field, unless an object has had two of them. */
function fieldsOf({ fields }: Shape, place: Place): Field[] {
  const spellings = new Map<string, [string, Shape][]>();
  for (const field of fields ?? []) spellings.set(fold(field[0]), [...(spellings.get(fold(field[0])) ?? []), field]);
  const named = [...spellings].filter(
    ([name]) => place.paths?.some(([first]) => isNameFor(first as string, name)) ?? true,
  );
  // Tasks that meet the keys in another order still come to the same type.
  if (place.paths) named.sort(([a], [b]) => (a < b ? -1 : 1));
  const groups = named.flatMap(([, same]) =>
    same.some(([, { kinds }]) => kinds & Kind.Clash) ? same.map((one) => [one]) : [same],
  );
  const keys = groups.map((group) => group.map(([key]) => key));
  return uniqueNames(keys.map(([first]) => first as string)).map((name, index) => {
    const [key] = keys[index] as [string];
    const shapes = (groups[index] as [string, Shape][]).map(([, shape]) => shape);
    const label = place.label + (place.label && '.') + name;
    if (name !== key && key !== '') place.note(`${label} is the key ${key}, since a row has it in two cases`);
    const below = place.paths?.filter(([first]) => first === fold(name)).map((path) => path.slice(1));
    const paths = below?.length && below.every(({ length }) => length > 0) ? below : null;
    return {
      name,
      keys: keys[index] as string[],
      type: typeOf(shapes.length > 1 ? unionOf(shapes) : (shapes[0] as Shape), { ...place, label, paths }),
    };
  });
}

/** `host_1` may be the second spelling of `host`. */
const isNameFor = (written: string, key: string): boolean => written === key || written.replace(/_\d+$/, '') === key;

function typeOf(shape: Shape, place: Place): ValueType {
  const found = typeOfValues(shape, place);
  if (!shape.declared) return found;
  const [first, ...others] = shape.declared as [string, ...string[]];
  if (found.kind === 'scalar' && found.sql === NULL_TYPE) return scalar(first, others.length > 0 ? { others } : {});
  const own = found.kind === 'scalar' ? (found.serves ?? found.sql) : undefined;
  return scalar(first, { others: [...others, own ?? 'JSON'], handing: own && own !== 'JSON' ? 'string' : 'json' });
}

function typeOfValues(shape: Shape, place: Place): ValueType {
  const { kinds } = shape;
  const families = {
    objects: kinds & Kind.Object,
    arrays: kinds & Kind.Array,
    booleans: kinds & Kind.Boolean,
    numbers: kinds & Kind.JsonNumber,
    text: kinds & (Kind.Text | TIME) || (kinds & (NUMBER | Kind.Missing) && !(kinds & Kind.JsonNumber)),
  };
  const present = Object.entries(families).flatMap(([name, bits]) => (bits ? [name] : []));
  if (present.length > 1)
    place.note(`${place.label} is JSON, because it holds ${present.join(' and ')}${describeText(shape, ', first ')}`);
  if (present.length > 1 || kinds & Kind.Opaque) return JSON_TYPE;
  if (families.objects) return objectTypeOf(shape, place);
  if (families.arrays) return { kind: 'list', item: typeOf(shape.items ?? emptyShape(), { ...place, paths: null }) };
  if (families.booleans) return scalar('BOOLEAN');
  return present.length > 0 ? scalarTypeOf(shape, place) : scalar(NULL_TYPE);
}

function objectTypeOf(shape: Shape, place: Place): ValueType {
  const count = shape.fields?.size ?? 0;
  const isSparse = count > SPARSE.keys && shape.widest < count * SPARSE.share && !place.paths;
  const values = shape.values ?? (isSparse ? unionOf(shape.fields?.values() ?? []) : undefined);
  if (values) return { kind: 'map', item: typeOf(values, { ...place, paths: null }) };
  const fields = fieldsOf(shape, place);
  if (fields.length > 0) return { kind: 'struct', fields };
  // As JSON, it would give null for a mistyped field.
  return place.paths
    ? { kind: 'struct', fields: [{ name: '$none', keys: ['$none'], type: scalar('BOOLEAN') }] }
    : JSON_TYPE;
}

function scalarTypeOf(shape: Shape, place: Place): Scalar {
  const { kinds } = shape;
  if (kinds & Kind.Text || Boolean(kinds & NUMBER) === Boolean(kinds & TIME)) {
    if (shape.typed >= shape.texts && shape.texts > 0)
      place.note(`${place.label} is text${describeText(shape, ' because of ')}`);
    return scalar('VARCHAR');
  }
  const type = kinds & TIME ? timeTypeOf(shape) : numberTypeOf(shape, place);
  if (!(kinds & Kind.Missing)) return type;
  place.note(`${place.label} has null for marks such as NA (--null names the only mark)`);
  return { ...type, handing: 'without marks' };
}

function timeTypeOf({ kinds }: Shape): Scalar {
  if (!(kinds & Kind.Instant)) return scalar('VARCHAR', { serves: 'DATE' });
  if (kinds & Kind.Nanoseconds) return scalar('VARCHAR', { serves: 'TIMESTAMP_NS' });
  return scalar('VARCHAR', { serves: 'TIMESTAMP', hasOffsets: Boolean(kinds & Kind.Offset) });
}

function numberTypeOf({ kinds, wholeDigits, fractionDigits }: Shape, place: Place): Scalar {
  const asText = (serves: string): Scalar => scalar('VARCHAR', { serves, handing: 'string' });
  if (!(kinds & (Kind.Fraction | Kind.TooLong))) {
    const sql = kinds & Kind.HugeInteger ? 'HUGEINT' : 'BIGINT';
    if (kinds & Kind.Digits) return asText(sql);
    return scalar(sql, sql === 'HUGEINT' ? { handing: 'string' } : {});
  }
  if (!(kinds & (Kind.RoundedInteger | Kind.RoundedFraction | Kind.TooLong))) return scalar('DOUBLE');
  const decimal = `DECIMAL(${MAX_DIGITS},${fractionDigits})`;
  if (!(kinds & (Kind.Scientific | Kind.TooLong)) && wholeDigits + fractionDigits <= MAX_DIGITS)
    return kinds & Kind.RoundedInteger ? asText(decimal) : scalar(decimal, { handing: 'string' });
  place.note(`${place.label} has more digits than any type holds, so it is text, and a DOUBLE in arithmetic`);
  return asText('DOUBLE');
}

function describeText({ firstText }: Shape, lead: string): string {
  return firstText
    ? `${lead}${JSON.stringify(firstText.value)} in ${firstText.object} at offset ${firstText.offset}`
    : '';
}
