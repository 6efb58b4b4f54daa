// How each aggregate is made from partial ones. Everything here is SQL text over named columns.
import { sqlName } from '../../../lib/duckdb/database.ts';
import { termsOf, totalOf } from './exact-sum.ts';
import { POSITION } from './query-plan.ts';

/** One call of an aggregate function, or of GROUPING. */
export interface Call {
  name: string;
  /** Columns, or constants. */
  args: string[];
  /** Of the first. */
  argType: string;
  isDistinct: boolean;
  /** Terms of its own ORDER BY. */
  order: string;
  filter?: string;
}

/** An aggregate as states that any part of the rows can give. */
export interface States {
  /** Each state, over rows. */
  ofRows: string[];
  /** Each again, over the states of several parts. */
  merged(states: string[]): string[];
  value(states: string[]): string;
  /** `ofRows` reads the position of each row in the input. */
  needsPosition?: boolean;
}

const SELF_MERGING = /^(min|max|bool_and|bool_or|bit_and|bit_or|bit_xor)$/;
const SUMS = /^(sum|avg|mean)$/;
const OTHER_ORDER_FREE =
  /^(count\w*|grouping|median|quantile(_cont|_disc)?|mad|histogram(_exact)?|approx_count_distinct)$/;
const position = sqlName(POSITION);

export const isFloat = (type: string): boolean => type === 'DOUBLE' || type === 'FLOAT';

/** Whether it gives the same for rows in any order. `type` is that of its argument, where that is known. */
export function isOrderFree(name: string, type: string | undefined): boolean {
  return (
    SELF_MERGING.test(name) || OTHER_ORDER_FREE.test(name) || (SUMS.test(name) && type !== undefined && !isFloat(type))
  );
}

export const isExactSum = ({ name, argType, isDistinct }: Call): boolean =>
  SUMS.test(name) && isFloat(argType) && !isDistinct;

function filterSql(conditions: (string | undefined)[]): string {
  const given = conditions.filter(Boolean);
  return given.length > 0 ? ` FILTER (WHERE ${given.join(' AND ')})` : '';
}

export function callSql({ name, args, isDistinct, order, filter }: Call): string {
  const called = name === 'grouping' ? 'GROUPING' : sqlName(name);
  return `${called}(${isDistinct ? 'DISTINCT ' : ''}${args.join(', ')}${order && ` ORDER BY ${order}`})${filterSql([filter])}`;
}

const summed = (states: string[]): string[] => states.map((state) => `sum(${state})`);

/** Nothing if it needs all of a group's rows at once. For a DISTINCT one, no value may be in two parts. */
export function statesOf(call: Call): States | undefined {
  const { name, args, filter } = call;
  const only = ([state]: string[]): string => state as string;
  if (SELF_MERGING.test(name) && args.length === 1 && !(call.isDistinct && name === 'bit_xor'))
    return {
      ofRows: [callSql({ ...call, isDistinct: false, order: '' })],
      merged: ([state]) => [`${name}(${state})`],
      value: only,
    };
  if (name === 'count' || name === 'count_star')
    return { ofRows: [callSql(call)], merged: summed, value: ([count]) => `coalesce(${count}, 0)::BIGINT` };
  if (call.isDistinct) return undefined;
  if (name === 'count_if' || name === 'countif') return { ofRows: [callSql(call)], merged: summed, value: only };
  if (SUMS.test(name)) return sumStates(call);
  if (call.order) return undefined;

  const [value, key] = args as [string, string?];
  if (/^(first|arbitrary|last|any_value)$/.test(name))
    return pickedStates(
      value,
      [[position, name === 'last' ? 'DESC' : 'ASC']],
      [filter, name === 'any_value' ? `${value} IS NOT NULL` : undefined],
    );
  const extreme = /^(?:arg_?(min|max)|(min|max)_by)$/.exec(name);
  if (!extreme || !key || args.length > 2) return undefined;
  const direction = (extreme[1] ?? extreme[2]) === 'max' ? 'DESC' : 'ASC';
  return pickedStates(
    value,
    [
      [key, direction],
      [position, 'ASC'],
    ],
    [filter, `${value} IS NOT NULL`, `${key} IS NOT NULL`],
  );
}

function sumStates({ name, args: [arg], argType, filter }: Call): States | undefined {
  const scale = /^DECIMAL\(\d+,(\d+)\)$/.exec(argType)?.[1];
  if (!isFloat(argType) && !scale && !/^U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?$|^BOOLEAN$/.test(argType)) return undefined;
  // DuckDB sums these as floats.
  if (argType === 'UHUGEINT') return undefined;
  const terms = isFloat(argType) ? termsOf(`${arg}::DOUBLE`) : [arg];
  const sums = terms.map((term) => `sum(${term})${filterSql([filter])}`);
  const total = (states: string[]): string => (isFloat(argType) ? totalOf(states) : (states[0] as string));
  if (name === 'sum') return { ofRows: sums, merged: summed, value: total };
  return {
    ofRows: [...sums, `count(${arg})${filterSql([filter])}`],
    merged: summed,
    value(states) {
      const count = `${states.at(-1)}::DOUBLE`;
      return scale
        ? `replace(${total(states)}::VARCHAR, '.', '')::DOUBLE / (${count} * 1e${scale})`
        : `${total(states)}::DOUBLE / ${count}`;
    },
  };
}

/** The value of the row that comes first by the keys, of which the last is never null. */
function pickedStates(value: string, keys: [string, string][], conditions: (string | undefined)[]): States {
  const picks = (cells: string[], where: (string | undefined)[]): string[] => {
    const order = keys.map(([, direction], index) => `${cells[index + 1]} ${direction}`).join(', ');
    return cells.map((cell) => `first(${cell} ORDER BY ${order})${filterSql(where)}`);
  };
  return {
    ofRows: picks([value, ...keys.map(([key]) => key)], conditions),
    merged: (states) => picks(states, [`${states.at(-1)} IS NOT NULL`]),
    value: ([state]) => state as string,
    needsPosition: true,
  };
}
