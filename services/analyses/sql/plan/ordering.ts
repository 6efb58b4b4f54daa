import { isDeepStrictEqual } from 'node:util';
import { sqlName } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import type { Parser, SqlColumn } from '../syntax/parser.ts';
import {
  aliasOf,
  bareNameOf,
  hasClass,
  integerOf,
  isAll,
  isUnnest,
  modifierOf,
  type Node,
  pathOf,
} from '../syntax/tree.ts';
import type { OrderTerm } from './query-plan.ts';

/** A SELECT, with its ORDER BY and LIMIT taken off. */
export interface Lifted {
  /** After the SELECT's own columns, it has any others that the order needs. */
  body: Node;
  /** The SELECT's own. */
  columns: SqlColumn[];
  /** Of the body. */
  width: number;
  order: OrderTerm[];
  limit?: number;
  offset: number;
}

export const cellName = (index: number): string => `c${index}`;
export const cellNames = (count: number): string[] => Array.from({ length: count }, (_, index) => cellName(index));

export function directionOf({ type, null_order: nulls }: Node): string {
  return `${type === 'DESCENDING' ? 'DESC' : 'ASC'} NULLS ${/FIRST/.test(nulls) ? 'FIRST' : 'LAST'}`;
}

export const orderSql = (order: OrderTerm[]): string[] =>
  order.map(({ column, direction }) => `${sqlName(column)} ${direction}`);

/** Nothing if either is more than terms and constants. */
export async function lift(select: Node, parser: Parser): Promise<Lifted | undefined> {
  const columns = select.type === 'SELECT_NODE' ? await parser.tryDescribe(select) : undefined;
  const [distinct, limits] = [modifierOf(select, 'DISTINCT'), modifierOf(select, 'LIMIT')];
  const [limit, offset] = [limits?.limit, limits?.offset].map((bound) =>
    bound ? (integerOf(bound) ?? -1) : undefined,
  );
  if (!columns || Math.min(limit ?? 0, offset ?? 0) < 0 || distinct?.distinct_on_targets.length > 0) return undefined;
  if (select.modifiers.some(({ type }: Node) => type === 'LIMIT_PERCENT_MODIFIER')) return undefined;

  const items: Node[] = select.select_list;
  const isAligned = items.length === columns.length && !hasClass(items, 'STAR');
  const added: Node[] = [];
  const order: OrderTerm[] = [];
  for (const term of modifierOf(select, 'ORDER')?.orders ?? []) {
    const { expression } = term;
    const name = bareNameOf(expression);
    const named = columns.flatMap((column, index) =>
      name && (isAligned ? aliasOf(items[index] as Node) : fold(column.name)) === name ? [index] : [],
    );
    const mayBeField =
      !isAligned &&
      items.some((item) => !aliasOf(item) && (isUnnest(item) || (item.column_names && pathOf(item).at(-1) === name)));
    const same = isAligned ? items.findIndex((item) => isDeepStrictEqual({ ...item, alias: '' }, expression)) : -1;
    const place = integerOf(expression) ?? (expression.class === 'POSITIONAL_REFERENCE' ? expression.index : undefined);
    let indexes = isAll(expression)
      ? [...columns.keys()]
      : place
        ? [place - 1]
        : named.length > 0
          ? named
          : same >= 0
            ? [same]
            : [];
    if (named.length > 1 || (named.length > 0 && mayBeField)) return undefined;
    if (indexes.length === 0) {
      if (hasClass(expression, 'STAR') || (distinct && !isOfItem(expression, items))) return undefined;
      indexes = [columns.length + added.length];
      added.push({ ...expression, alias: `$o${added.length}` });
    }
    order.push(...indexes.map((index) => ({ column: cellName(index), direction: directionOf(term) })));
  }
  const body = { ...select, select_list: [...items, ...added], modifiers: distinct ? [distinct] : [] };
  return { body, columns, width: columns.length + added.length, order, limit, offset: offset ?? 0 };
}

/** A cast of one of the columns, which makes no more rows distinct. */
function isOfItem(expression: Node, items: Node[]): boolean {
  if (expression.class === 'CAST') return isOfItem(expression.child, items);
  return items.some((item) => isDeepStrictEqual({ ...item, alias: '' }, expression));
}

/** With every column as a later term, so that only equal rows tie. */
export function totalOrder(order: OrderTerm[], width: number): OrderTerm[] {
  const rest = cellNames(width).filter((column) => !order.some((term) => term.column === column));
  return [...order, ...rest.map((column) => ({ column, direction: directionOf({}) }))];
}

/** The rows of `sql` as `c0`, `c1` and so on, in order and up to the limit. Ties stay as they came. */
export function firstRowsSql(
  sql: string,
  { width, order, limit }: { width: number; order: OrderTerm[]; limit?: number },
): string {
  const cells = cellNames(width).join(', ');
  const rows = `(${sql}) AS "$rows"(${cells})`;
  const limitSql = limit === undefined ? '' : ` LIMIT ${limit}`;
  if (order.length === 0) return `SELECT ${cells} FROM ${rows}${limitSql}`;
  const isTotal = new Set(order.map(({ column }) => column)).size === width;
  const numbered = isTotal ? rows : `(SELECT *, row_number() OVER () AS "$row" FROM ${rows})`;
  return `SELECT ${cells} FROM ${numbered} ORDER BY ${[...orderSql(order), ...(isTotal ? [] : ['"$row"'])].join(', ')}${limitSql}`;
}
