/** The names that lead to a value: a column's, and then those of fields within it. They are in lower case. */
export type Path = string[];

/** A part of WHERE that every row of the inputs must pass to matter. */
export interface Condition {
  /** Its columns have no table before them. */
  sql: string;
  columns: string[];
  /** Whether some row could pass, from the columns `min:<name>` and `max:<name>`; left out if they cannot tell. */
  boundsSql?: string;
}

/** A user's query, as far as it is known before any row is read. */
export interface Select {
  sql: string;
  /** The result is the query's plan. */
  isExplained: boolean;
  /** The start of the first input will do. */
  isSampled: boolean;
  /** What `now()` gives in every task, in ISO 8601. */
  now: string;
  /** What it may read of each table; null for every column. */
  tables: Record<string, Path[] | null>;
  /** Every name in it, in lower case. */
  names: string[];
  /** Of the functions that it calls, those that aggregate, and those that give something else each time. */
  aggregates: string[];
  volatiles: string[];
  conditions: Condition[];
  /** How long one task's SQL may run. */
  seconds: number;
  /** The conditions may leave out `key=value` folders. */
  prunesFolders: boolean;
}
