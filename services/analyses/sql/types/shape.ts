// What the values at one place in the rows have been like. Each parse task finds the shape of its own rows, and the
// shapes are merged in input order. Merging gives the same whatever rows each task had. Shapes are stored as JSON.
import { fold } from '../../../lib/text/fold.ts';

/** Bits. */
export enum Kind {
  Boolean = 1 << 0,
  Integer = 1 << 1,
  /** Past 64 bits, and up to 38 digits. */
  HugeInteger = 1 << 2,
  Fraction = 1 << 3,
  /** An integer that a DOUBLE would round. */
  RoundedInteger = 1 << 4,
  /** Any other number that it would. */
  RoundedFraction = 1 << 5,
  /** No DECIMAL can be trusted to hold it: it has an exponent, or is not finite. */
  Scientific = 1 << 6,
  /** No type holds it. */
  TooLong = 1 << 7,
  /** A number of JSON, where a cell's or a folder's is text too. */
  JsonNumber = 1 << 8,
  /** An integer whose text matters: one with a zero before it in a folder's name, or a very long cell. */
  Digits = 1 << 9,
  /** Such as NA. It is null among numbers or times, and text otherwise. */
  Missing = 1 << 10,
  Text = 1 << 11,
  Date = 1 << 12,
  Instant = 1 << 13,
  Offset = 1 << 14,
  Nanoseconds = 1 << 15,
  Object = 1 << 16,
  Array = 1 << 17,
  /** Nested too deep for a type of its own. */
  Opaque = 1 << 18,
  /** One object had this key, and another that differs only in case. */
  Clash = 1 << 19,
}

/** An object with more distinct keys is a map. The row itself may have more columns. */
export const MAX_FIELDS = 1000;
export const MAX_COLUMNS = 10_000;
const MAX_NAMES = 200;

export interface Example {
  value: string;
  object: string;
  offset: number;
}

export interface Shape {
  kinds: number;
  /** By their exact keys, in the order in which they came. */
  fields?: Map<string, Shape>;
  /** Takes the place of `fields` once they are too many. */
  values?: Shape;
  items?: Shape;
  /** The most keys of one object. */
  widest: number;
  wholeDigits: number;
  fractionDigits: number;
  /** How many values were numbers or times, how many were other text, and the first of those. */
  typed: number;
  texts: number;
  firstText?: Example;
  /** The types that files gave it. */
  declared?: string[];
}

export interface TableShape {
  rows: number;
  row: Shape;
  /** Its fields are the keys of folders. */
  folders: Shape;
  /** Some of the columns that files and folders have, named by the query or not. */
  names: string[];
  folderNames: string[];
}

export type TableShapes = Record<string, TableShape>;

export function emptyShape(): Shape {
  return { kinds: 0, widest: 0, wholeDigits: 0, fractionDigits: 0, typed: 0, texts: 0 };
}

export function emptyTableShape(): TableShape {
  return { rows: 0, row: emptyShape(), folders: emptyShape(), names: [], folderNames: [] };
}

/** Adds it if it is new. */
export function fieldOf(shape: Shape, key: string, maxFields = MAX_FIELDS): Shape {
  if (shape.values) return shape.values;
  shape.fields ??= new Map();
  const field = shape.fields.get(key) ?? emptyShape();
  shape.fields.set(key, field);
  return shape.fields.size > maxFields ? makeMap(shape) : field;
}

/** Gives the shape of the map's values. */
function makeMap(shape: Shape): Shape {
  shape.values ??= unionOf(shape.fields?.values() ?? []);
  shape.fields = undefined;
  return shape.values;
}

export function unionOf(shapes: Iterable<Shape>): Shape {
  const union = emptyShape();
  for (const shape of shapes) mergeShape(union, shape);
  return union;
}

export function declare(shape: Shape, type: string): void {
  if (!shape.declared?.includes(type)) shape.declared = [...(shape.declared ?? []), type];
}

export function hasField({ fields }: Shape, name: string): boolean {
  return [...(fields?.keys() ?? [])].some((key) => fold(key) === name);
}

function mergeShape(into: Shape, other: Shape, maxFields = MAX_FIELDS): void {
  into.kinds |= other.kinds;
  for (const size of ['widest', 'wholeDigits', 'fractionDigits'] as const)
    into[size] = Math.max(into[size], other[size]);
  into.typed += other.typed;
  into.texts += other.texts;
  into.firstText ??= other.firstText;
  for (const type of other.declared ?? []) declare(into, type);
  if (other.items) {
    into.items ??= emptyShape();
    mergeShape(into.items, other.items);
  }
  if (other.values) mergeShape(makeMap(into), other.values);
  for (const [key, field] of other.fields ?? []) mergeShape(fieldOf(into, key, maxFields), field);
}

export function addNames(table: TableShape, names: string[]): void {
  table.names = [...new Set([...table.names, ...names])].slice(0, MAX_NAMES);
}

export function mergeTableShapes(into: TableShapes, other: TableShapes): void {
  for (const [name, { rows, row, folders, names, folderNames }] of Object.entries(other)) {
    into[name] ??= emptyTableShape();
    const table = into[name];
    table.rows += rows;
    mergeShape(table.row, row, MAX_COLUMNS);
    mergeShape(table.folders, folders);
    addNames(table, names);
    table.folderNames = [...new Set([...table.folderNames, ...folderNames])].slice(0, MAX_NAMES);
  }
}

/** For anything that holds shapes. */
export function encodeShapes(holder: unknown): string {
  return JSON.stringify(holder, (_, value) => (value instanceof Map ? [...value] : value));
}

export function decodeShapes<Holder>(json: string): Holder {
  return JSON.parse(json, (key, value) => (key === 'fields' ? new Map(value) : value));
}
