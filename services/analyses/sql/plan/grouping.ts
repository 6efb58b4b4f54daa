// The SQL that groups rows: at once, or in steps through partial aggregates.
import { sqlName } from '../../../lib/duckdb/database.ts';
import type { Node } from '../syntax/tree.ts';
import { type Call, callSql, isExactSum, isOrderFree, type States, statesOf } from './aggregates.ts';

export interface Grouping {
  /** Gives the keys and the arguments for each row. */
  inner: Node;
  keyCount: number;
  /** Of keys, by their numbers. All but ROLLUP, CUBE and GROUPING SETS have one. */
  sets: number[][];
  calls: Call[];
}

/** SQL over the rows that `from` names. */
export type Stage = (from: string) => string;

export interface SplitGrouping {
  /** Each is run by many tasks, and its rows are then partitioned. */
  partials: { sql: Stage; partitionBy: string[] }[];
  last: Stage;
  needsPosition: boolean;
}

export const keyName = (index: number): string => `$k${index}`;
export const valueName = (index: number): string => `$v${index}`;
const stateName = (call: number, state: number): string => sqlName(`$s${call}_${state}`);

export const keyNamesOf = ({ keyCount }: Grouping): string[] =>
  Array.from({ length: keyCount }, (_, index) => keyName(index));

/** Each group can be finished wherever its keys are sent. */
export function isPartitionable({ keyCount, sets }: Grouping): boolean {
  return keyCount > 0 && sets.length === 1 && sets[0]?.length === keyCount;
}

/** The first function whose result depends on the order of the rows. */
export function orderedCallOf({ calls }: Grouping): string | undefined {
  return calls.find((call) => !isExactSum(call) && !isOrderFree(call.name, call.argType))?.name;
}

function groupSql(from: string, { keys, cells, by }: { keys: string[]; cells: string[][]; by?: string }): string {
  const named = cells.flatMap((states, call) => states.map((state, index) => `${state} AS ${stateName(call, index)}`));
  return `SELECT ${[...keys, ...named].join(', ')} FROM ${from}${keys.length > 0 ? ` GROUP BY ${by ?? keys.join(', ')}` : ''}`;
}

const statesNamed = (call: number, { ofRows }: States): string[] => ofRows.map((_, index) => stateName(call, index));

/** Groups by the grouping's own sets, and makes each call's value from its cells. */
function lastSql(grouping: Grouping, from: string, parts: { cells: string[]; states?: States }[]): string {
  const keys = keyNamesOf(grouping).map(sqlName);
  const sets = grouping.sets.map((set) => `(${set.map((index) => keys[index]).join(', ')})`);
  const by = isPartitionable(grouping) ? undefined : `GROUPING SETS (${sets.join(', ')})`;
  const values = parts.map(
    ({ states }, call) =>
      `${states ? states.value(statesNamed(call, states)) : stateName(call, 0)} AS ${sqlName(valueName(call))}`,
  );
  const grouped = groupSql(from, { keys, by, cells: parts.map(({ cells }) => cells) });
  return `SELECT ${[...keys, ...values].join(', ')} FROM (${grouped})${by && keys.length > 0 ? ' ORDER BY ALL' : ''}`;
}

/** Over all of each group's rows. */
export function directSql(grouping: Grouping, from: string): string {
  const parts = grouping.calls.map((call) => {
    const states = isExactSum(call) ? statesOf(call) : undefined;
    return { cells: states?.ofRows ?? [callSql(call)], states };
  });
  return lastSql(grouping, from, parts);
}

/** Nothing if some call needs all of a group's rows. */
export function splitGrouping(grouping: Grouping): SplitGrouping | undefined {
  const { calls } = grouping;
  const all = calls.map(statesOf);
  if (all.some((states, index) => !states && calls[index]?.name !== 'grouping')) return undefined;
  // The values of count(DISTINCT) go on as keys, and are counted once equal ones have met.
  const isCounted = (call: Call): boolean => call.isDistinct && call.name === 'count';
  const counted = calls.filter(isCounted);
  const carried = [...new Set(counted.flatMap(({ args, filter }) => [...args, filter ?? '']))].filter((sql) =>
    sql.startsWith('"$a'),
  );
  const keys = keyNamesOf(grouping).map(sqlName);
  const cellsOf = (pick: (states: States, call: Call, index: number) => string[]): string[][] =>
    all.map((states, index) => (states ? pick(states, calls[index] as Call, index) : []));
  const ofRows = cellsOf((states, call) => (isCounted(call) ? [] : states.ofRows));
  const merged = cellsOf((states, _, index) => states.merged(statesNamed(index, states)));
  const mergedAndCounted = cellsOf((states, call, index) =>
    isCounted(call) ? states.ofRows : (merged[index] as string[]),
  );
  const countsConstant = counted.some(({ args: [value = ''] }) => !carried.includes(value));
  if (countsConstant || keys.length + carried.length + ofRows.flat().length === 0) return undefined;

  const byKeys = isPartitionable(grouping) ? keyNamesOf(grouping) : [];
  const first: Stage = (from) => groupSql(from, { keys: [...keys, ...carried], cells: ofRows });
  const lastOf =
    (cells: string[][]): Stage =>
    (from) =>
      lastSql(
        grouping,
        from,
        calls.map((call, index) => ({
          cells: all[index] ? (cells[index] as string[]) : [callSql(call)],
          states: all[index],
        })),
      );
  const needsPosition = all.some((states) => states?.needsPosition);
  const values = new Set(counted.map(({ args }) => args[0] as string));
  const [value = ''] = values;
  if (values.size !== 1 || grouping.sets.length > 1)
    return { partials: [{ sql: first, partitionBy: byKeys }], last: lastOf(mergedAndCounted), needsPosition };

  // A round of their own keeps a group with many values from passing through one task.
  const partials = [
    { sql: first, partitionBy: [...byKeys, value.slice(1, -1)] },
    { sql: (from: string) => groupSql(from, { keys, cells: mergedAndCounted }), partitionBy: byKeys },
  ];
  return { partials, last: lastOf(merged), needsPosition };
}
