import type { Items, Text } from './items.ts';
import type { OptionSpecs, OptionValues } from './options.ts';

export type ColumnType = 'text' | 'integer' | 'json' | 'text[]' | 'boolean[]';

export interface Column {
  name: string;
  type: ColumnType;
}

/** A `json` cell is the value's JSON text. */
export type Cell = string | number | null | readonly string[] | readonly boolean[];

/**
 * Without `reduce`, adds a row to the result. With it, counts one occurrence of these keys,
 * which must be text. The array may be reused afterwards.
 */
export type Emit = (cells: readonly (Cell | Text)[]) => void;

export interface Reduce {
  /** Names for what `map` emits. Everything with the same first key meets in one aggregator. */
  keys: string[];
  /**
   * A DuckDB SELECT that gives the result's columns from `emitted`, which has the keys and their
   * count `n`. The same keys may come in several rows. A `text[]` column comes last, and is
   * selected as plain text, a row for each item: the distinct items are gathered in order.
   */
  sql: string;
  /** Columns that put the rows in a total order. A leading `-` sorts an integer downwards. */
  orderBy: string[];
  /** How many items a gathered column keeps. */
  maxItems?: number;
}

/** A folder that a result of several files goes into. Each file appears whole. */
export interface Folder {
  write(name: string, text: Iterable<string> | AsyncIterable<string>): Promise<void>;
}

/** For a result that is a folder of files rather than one table. */
export interface FolderLayout {
  /** The file that is written last. Its presence says that the result is whole. */
  indexName: string;
  /** Starts the name of every other file. With --overwrite, such files left from an earlier result are removed. */
  namePrefix: string;
  /** Writes everything but the index from the rows, in order, and returns the index's text. */
  write(rows: AsyncIterable<Record<string, unknown>>, folder: Folder): Promise<string>;
}

export interface Plan<Item> {
  columns: Column[];
  /** What `map` will ask of an item, so that readers can leave the rest alone: `links`, `anchors`, or field names. */
  needs?: string[];
  map(item: Item, emit: Emit): void;
  /** Left out, the result is the emitted rows in input order. */
  reduce?: Reduce;
  folder?: FolderLayout;
}

export type FormatName = 'csv' | 'tsv' | 'jsonl' | 'json' | 'parquet' | 'txt';

export interface Analysis<Kind extends keyof Items = keyof Items, Options extends OptionSpecs = OptionSpecs> {
  name: string;
  summary: string;
  /** Its columns and their order, in words. */
  result: string;
  example: string;
  reads: Kind;
  options: Options;
  /** The formats it can be written in, the default first. All of them when left out. */
  formats?: FormatName[];
  /** Called in every process that takes part, so it must depend on the options alone. */
  plan(options: OptionValues<Options>): Plan<Items[Kind]>;
}

export function defineAnalysis<Kind extends keyof Items, Options extends OptionSpecs>(
  analysis: Analysis<Kind, Options>,
): Analysis {
  return analysis as unknown as Analysis;
}

export const column = {
  text: (name: string): Column => ({ name, type: 'text' }),
  integer: (name: string): Column => ({ name, type: 'integer' }),
  json: (name: string): Column => ({ name, type: 'json' }),
  texts: (name: string): Column => ({ name, type: 'text[]' }),
  booleans: (name: string): Column => ({ name, type: 'boolean[]' }),
};
