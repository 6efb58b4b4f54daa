import { sqlName } from '../../lib/duckdb/database.ts';
import type { ArchiveRecord, Items, Page, Text } from './items.ts';
import type { OptionSpecs, OptionValues } from './options.ts';
import type { Select } from './select.ts';

export type ColumnType = 'text' | 'integer' | 'real' | 'json' | 'text[]' | 'boolean[]' | 'bytes';

export interface Column {
  name: string;
  type: ColumnType;
  /** For a `json` column of a query's result in Parquet: its type in SQL. A cell is then the value's text, as a string. */
  sqlType?: string;
  /** For a `json` column that repeats a field of rows, or its entries' names or values. From Parquet to Parquet it keeps its type. */
  origin?: Origin;
}

export interface Origin {
  field: string;
  entry?: 'name' | 'value';
}

/** A `json` cell is the value's JSON text. On its way to a file, so is an `integer` that a number cannot hold. */
export type Cell = string | number | null | readonly string[] | readonly boolean[];

/** The cell of a `bytes` column: one whole record, for the `warc` format. */
export type Bytes = Iterable<Uint8Array>;

/**
 * Without `reduce`, adds a row to the result. With it, counts one occurrence of the keys, which must be text, and
 * combines the values that follow them. The array may be reused afterwards. An integer of 2^53 or more must be a bigint.
 */
export type Emit = (cells: readonly (Cell | bigint | Text | Bytes)[], verdict?: Verdict) => void;

/** For a plan with a `funnel`: what is to become of a row. */
export interface Verdict {
  /** One of the funnel's reasons. */
  rejected?: string;
  /** Texts, or 64-bit hashes. Rows that share one are duplicates, and so are rows that others connect. */
  keys?: readonly string[] | BigUint64Array;
}

/** Rejects rows for reasons that are counted, and keeps the others in input order. */
export interface Funnel {
  /** In the order in which `map` tests them. */
  reasons: readonly string[];
  /** Of each group of duplicates, all but the first in input order are rejected, for the reason `duplicate`. */
  dedupes?: boolean;
  /** Rejected rows stay, and the result gets a last column, `rejected`, with the reason. */
  keepsRejected?: boolean;
}

/** What `map` emits after its keys. Of the rows with the same keys, only this much is kept. */
export interface Value extends Column {
  combine: 'sum' | 'min' | 'max';
}

interface Reduction {
  /** Names for the first cells that `map` emits. */
  keys: string[];
  /** The cells that follow the keys. */
  values?: Value[];
  /** Columns that put the rows in a total order. A leading `-` sorts downwards. */
  orderBy: string[];
  /** How many items a gathered column keeps. */
  maxItems?: number;
}

export interface Round {
  /** Columns of `emitted`. Rows that agree in them meet in one task; with none, all rows do. */
  partitionBy: string[];
  /**
   * A DuckDB SELECT from `emitted`. In the first round that has the keys, their count `n` and the values, and the same
   * keys may come in several rows. In a later round it has what the round before selected.
   *
   * The last round selects the result's columns. A `text[]` column comes last, and is selected as plain text, a row
   * for each item: the distinct items are gathered in order.
   */
  sql: string;
  /**
   * For a key with too many rows for one task: a SELECT that turns any part of `emitted` into fewer rows with the same
   * columns, from which `sql` gives the same result.
   */
  shrink?: string;
  /** A SELECT from `emitted` that gives one text for each reason why the result would be wrong. Any fails the job. */
  check?: string;
  /** For the last round: runs statements before `sql`, as for a loop. All rows then meet in one task. */
  prepare?(run: (sql: string) => Promise<unknown[][]>): Promise<void>;
}

/** One round, partitioned by the first key. */
export interface Reduce extends Reduction, Omit<Round, 'partitionBy'> {
  rounds?: undefined;
}

export interface ReduceInRounds extends Reduction, Partial<Record<keyof Round, undefined>> {
  rounds: Round[];
}

/** The columns that make each row an edge, for the formats `gexf` and `graphml`. */
export interface Graph {
  source: string;
  target: string;
  weight?: string;
  /** Further text columns, by the names that they get as attributes. */
  attributes?: Record<string, string>;
}

/** A user's SELECT, run in a sandbox over what `map` emits: one cell for each row, a JSON object. */
export interface Query {
  sql: string;
  /** Each table's columns and their SQL types, or null where the rows show them. A row names its table in `$table`. */
  tables: Record<string, Record<string, string> | null>;
  seconds: number;
}

/** A folder that a result of several files goes into. Each file appears whole. */
export interface Folder {
  write(name: string, text: Iterable<string> | AsyncIterable<string>): Promise<void>;
  /** Adds to the end of a file that has been written. */
  append(name: string, bytes: Uint8Array): Promise<void>;
}

/** For a result that is a folder of files rather than one table. */
export interface FolderLayout {
  /** The file that is written last. Its presence says that the result is whole. */
  indexName?: string;
  /** Starts the name of every other file. With --overwrite, such files left from an earlier result are removed. */
  namePrefix?: string;
  /**
   * Writes everything but the index from the rows, in order, and returns the index's text, if there is one.
   * In a row, an integer of 2^53 or more is a bigint.
   */
  write(rows: AsyncIterable<Record<string, unknown>>, folder: Folder): Promise<string>;
}

export const ARCHIVE_NEEDS = ['links', 'anchors', 'images', 'metadata', 'record', 'body', 'type', 'whole'] as const;

/** A part of a page or a record. The members of `Page` and `ArchiveRecord` say which they need. */
export type ArchiveNeed = (typeof ARCHIVE_NEEDS)[number];

export interface Plan<Item> {
  columns: Column[];
  /** What `map` will ask of an item, so that readers can leave the rest alone. For rows, the names of fields. */
  needs?: readonly (Item extends ArchiveRecord | Page ? ArchiveNeed : string)[];
  /** For archives: turns a record away by its heads alone, or with `heads` takes it without its body. */
  wants?(record: ArchiveRecord): boolean | 'heads';
  /** For records: it has no use for requests, metadata or warcinfo, so Common Crawl's index can serve it. */
  wantsOnlyResponses?: boolean;
  /** For rows: the fields to put in `row.fields`, wherever a row has them. */
  fields?(name: string): boolean;
  /** For an analysis whose options decide what it reads. */
  reads?: keyof Items;
  /** Loads what `map` needs, such as a list or a model. Each thread that parses awaits it once, before its first item. */
  setup?(): Promise<void> | void;
  map(item: Item, emit: Emit): void;
  /** Names a quirk of what has just been emitted, to be counted in the job's report. Use a few fixed texts. */
  noteOn?(cells: Parameters<Emit>[0]): string | undefined;
  /** Set for a plugin: throws if it has called `emit` after `map` returned. */
  checkEmits?(): void;
  /** Left out, the result is the emitted rows in input order. */
  reduce?: Reduce | ReduceInRounds;
  /** Not with `reduce`. */
  funnel?: Funnel;
  /** As `sql` ran in earlier releases, for their jobs. */
  query?: Query;
  /** For `sql`. The items that `map` emits become the rows of its tables. */
  select?: Select;
  folder?: FolderLayout;
  graph?: Graph;
  /** A second result from the same items. */
  beside?: { output: string; plan: Plan<Item> };
}

export type FormatName = 'csv' | 'tsv' | 'jsonl' | 'json' | 'parquet' | 'txt' | 'gexf' | 'graphml' | 'warc' | 'cdxj';

export interface Analysis<Kind extends keyof Items = keyof Items, Options extends OptionSpecs = OptionSpecs> {
  name: string;
  summary: string;
  /** Its columns and their order, in words. */
  result: string;
  example: string;
  reads: Kind;
  options: Options;
  /** The formats it can be written in, the default first. Those for tables when left out. */
  formats?: FormatName[];
  /** Set for a plugin: a digest of its file. */
  version?: string;
  /** Slow checks of the options, made once, before the job starts. What it returns is given to `plan`. */
  inspect?(options: OptionValues<Options>): Promise<string>;
  /** Called in every process that takes part, so it must depend on its arguments alone. */
  plan(options: OptionValues<Options>, finding?: string): Plan<Items[Kind]>;
}

type Optional = 'result' | 'example' | 'options';

export function defineAnalysis<Kind extends keyof Items, Options extends OptionSpecs>(
  analysis: Omit<Analysis<Kind, Options>, Optional> & Partial<Pick<Analysis<Kind, Options>, Optional>>,
): Analysis {
  const example = `bucketmill run ${analysis.name} INPUT -o result.csv`;
  return { result: 'not described', example, options: {}, ...analysis } as unknown as Analysis;
}

export const column = {
  text: (name: string): Column => ({ name, type: 'text' }),
  integer: (name: string): Column => ({ name, type: 'integer' }),
  real: (name: string): Column => ({ name, type: 'real' }),
  bytes: (name: string): Column => ({ name, type: 'bytes' }),
  json: (name: string): Column => ({ name, type: 'json' }),
  texts: (name: string): Column => ({ name, type: 'text[]' }),
  booleans: (name: string): Column => ({ name, type: 'boolean[]' }),
};

export const combine = {
  sum: (of: Column): Value => ({ ...of, combine: 'sum' }),
  min: (of: Column): Value => ({ ...of, combine: 'min' }),
  max: (of: Column): Value => ({ ...of, combine: 'max' }),
};

/** The part of a plan that counts what is emitted: these columns and `count`, by count downwards, then the keys. */
export function countBy(...keys: string[]): { columns: Column[]; reduce: Reduce } {
  const names = keys.map(sqlName).join(', ');
  return {
    columns: [...keys.map(column.text), column.integer('count')],
    reduce: { keys, sql: `SELECT ${names}, sum(n) AS count FROM emitted GROUP BY ALL`, orderBy: ['-count', ...keys] },
  };
}
