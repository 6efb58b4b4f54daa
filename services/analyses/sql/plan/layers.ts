// A SELECT that aggregates is three in one: it computes keys and arguments from each row, it groups, and it computes
// its columns from each group. Here they are taken apart, so that the first and last are like any other SELECT.
import { sqlName } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import { CLOCK_NAMES, type FunctionKinds, isAggregateCall, isVolatileCall } from '../syntax/functions.ts';
import type { Parser } from '../syntax/parser.ts';
import {
  aliasOf,
  bareNameOf,
  clausesOf,
  constant,
  expressionsIn,
  hasClass,
  hasExpression,
  integerOf,
  isAll,
  modifierOf,
  type Node,
  pathOf,
  reference,
  replaced,
  selectFrom,
  sourcesOf,
} from '../syntax/tree.ts';
import type { Call } from './aggregates.ts';
import { type Grouping, keyName, valueName } from './grouping.ts';
import { directionOf } from './ordering.ts';

/** A chain of aliases is no longer than this. */
const MAX_DEPTH = 64;

export interface Layers {
  grouping: Grouping;
  /** It lacks its FROM, which is to give the keys and the values. */
  outer: Node;
}

export function isAggregating(select: Node, kinds: FunctionKinds): boolean {
  const isGrouped = select.group_sets.length > 0 || select.aggregate_handling === 'FORCE_AGGREGATES';
  return (
    isGrouped || select.having !== null || hasExpression(clausesOf(select), (each) => isAggregateCall(each, kinds))
  );
}

/** Gives nothing for a SELECT whose names cannot be followed for certain. */
export async function layersOf(select: Node, parser: Parser, kinds: FunctionKinds): Promise<Layers | undefined> {
  const columns = await parser.tryDescribe(selectFrom(select.from_table));
  if (!columns || select.sample) return undefined;
  const names = new Names(
    select,
    columns.map(({ name }) => fold(name)),
  );
  if (!names.areClear()) return undefined;
  const items: Node[] = select.select_list.map((item: Node) => names.expand(item));
  const isCall = (expression: Node): boolean => isAggregateCall(expression, kinds);
  const varies = (expression: Node): boolean =>
    hasExpression(
      expression,
      (each) => (each.column_names && !CLOCK_NAMES.includes(pathOf(each)[0] as string)) || isVolatileCall(each, kinds),
    );
  const isAllKeys = select.aggregate_handling === 'FORCE_AGGREGATES';
  const keys: Node[] = isAllKeys
    ? items.filter((item) => varies(item) && !hasExpression(item, isCall) && !hasClass(item, 'WINDOW'))
    : select.group_expressions.map((key: Node) => items[(integerOf(key) ?? 0) - 1] ?? names.expand(key));

  const keyTexts = keys.map((key) => names.textOf(key));
  const calls = new Numbering(names);
  let isFollowed = true;
  const overGroups = <Tree>(tree: Tree, depth = 0): Tree =>
    replaced(tree, (each, parent) => {
      const key = each.class === 'CONSTANT' && parent ? -1 : keyTexts.indexOf(names.textOf(each));
      if (key >= 0) return reference(keyName(key));
      if (isCall(each)) return reference(valueName(calls.numberOf(each)));
      if (!each.column_names || !names.isOfSource(each)) return undefined;
      // A column that is no key can only be meant as an alias.
      const item = items[names.aliasPosition(each)];
      isFollowed &&= item !== undefined && depth < MAX_DEPTH;
      return isFollowed ? overGroups(item, depth + 1) : undefined;
    });
  // An item such as `a.b` is about to get an alias, which must not take a name from another.
  const byPlace = (term: Node): Node => {
    const position = names.aliasPosition(term.expression);
    const isAmbiguous = names.outputs.filter((output) => fold(output) === bareNameOf(term.expression)).length > 1;
    return isAmbiguous ? { ...term, expression: constant(position + 1) } : term;
  };
  const overTerm = (term: Node): Node => {
    const { expression } = term;
    const isOutput = isAll(expression) || integerOf(expression) !== undefined || names.aliasPosition(expression) >= 0;
    return isOutput ? byPlace(term) : { ...term, expression: overGroups(names.expand(expression)) };
  };
  const outer = {
    ...selectFrom(
      {},
      items.map((item, index) => ({ ...overGroups(item), alias: names.outputs[index] })),
      overGroups(names.expand(select.having)),
    ),
    qualify: overGroups(names.expand(select.qualify)),
    modifiers: select.modifiers.map((each: Node) =>
      each.orders ? { ...each, orders: each.orders.map(overTerm) } : each,
    ),
  };
  if (!isFollowed || keys.length + calls.expressions.length === 0) return undefined;

  const args = new Numbering(names);
  const argumentSql = (expression: Node): Promise<string> | string =>
    varies(expression) ? sqlName(`$a${args.numberOf(expression)}`) : parser.printExpression(expression);
  const written: Call[] = [];
  for (const call of calls.expressions)
    written.push(await callOf(call, argumentSql, (key) => sqlName(keyName(keyTexts.indexOf(names.textOf(key))))));
  const cells = [
    ...keys.map((key, index) => ({ ...key, alias: keyName(index) })),
    ...args.expressions.map((arg, index) => ({ ...arg, alias: `$a${index}` })),
  ];
  const inner = selectFrom(
    select.from_table,
    cells.length > 0 ? cells : [{ ...constant(1), alias: '$a0' }],
    names.expand(select.where_clause),
  );
  const types = await parser.tryDescribe(
    `SELECT ${[...written.map(({ args }) => args[0] ?? 0), 0].join(', ')} FROM (${await parser.print(inner)})`,
  );
  if (!types) return undefined;
  const sets: number[][] = isAllKeys || select.group_sets.length === 0 ? [[...keys.keys()]] : select.group_sets;
  const typed = written.map((call, index) => ({ ...call, argType: types[index]?.type as string }));
  return { grouping: { inner, keyCount: keys.length, sets, calls: typed }, outer };
}

async function callOf(
  call: Node,
  argumentSql: (argument: Node) => Promise<string> | string,
  keySql: (key: Node) => string,
): Promise<Call> {
  if (call.type === 'GROUPING_FUNCTION')
    return { name: 'grouping', args: call.children.map(keySql), argType: '', isDistinct: false, order: '' };
  const args: string[] = [];
  for (const child of call.children)
    args.push(await argumentSql(call.function_name === 'count' ? withFieldNames(child) : child));
  const terms: string[] = [];
  for (const term of call.order_bys.orders) terms.push(`${await argumentSql(term.expression)} ${directionOf(term)}`);
  const filter = call.filter ? await argumentSql(call.filter) : undefined;
  return { name: call.function_name, args, argType: '', isDistinct: call.distinct, order: terms.join(', '), filter };
}

/** The `(a, b)` of `count(DISTINCT (a, b))` has a type that cannot be written. */
function withFieldNames(argument: Node): Node {
  if (argument.function_name !== 'row') return argument;
  const children = argument.children.map((child: Node, index: number) => ({ ...child, alias: `v${index}` }));
  return { ...argument, function_name: 'struct_pack', children };
}

/** Gives equal expressions one number. */
class Numbering {
  readonly expressions: Node[] = [];
  readonly #texts: string[] = [];
  readonly #names: Names;

  constructor(names: Names) {
    this.#names = names;
  }

  numberOf(expression: Node): number {
    const text = this.#names.textOf(expression);
    if (this.#texts.includes(text)) return this.#texts.indexOf(text);
    this.expressions.push(expression);
    return this.#texts.push(text) - 1;
  }
}

/** What the names in one SELECT stand for. A column of its FROM comes before an alias of its own. */
class Names {
  readonly outputs: string[];
  readonly #select: Node;
  readonly #columns: string[];
  readonly #sources: string[];

  constructor(select: Node, columns: string[]) {
    this.#select = select;
    this.#columns = columns;
    this.#sources = sourcesOf(select.from_table).map(({ name }) => name);
    this.outputs = select.select_list.map((item: Node) => item.alias || (item.column_names?.at(-1) ?? ''));
  }

  areClear(): boolean {
    const { where_clause, modifiers, ...clauses } = clausesOf(this.#select);
    const terms = (modifierOf(this.#select, 'ORDER')?.orders ?? []).filter(
      ({ expression }: Node) => !isAll(expression),
    );
    if (hasClass([clauses, terms], 'STAR', 'SUBQUERY', 'POSITIONAL_REFERENCE')) return false;
    if (modifierOf(this.#select, 'DISTINCT')?.distinct_on_targets.length > 0) return false;
    // `json -> 'key'` is parsed as a lambda too.
    const lambdas = [...expressionsIn([clauses, terms, where_clause])].filter(
      (each) => each.class === 'LAMBDA' && each.expr.class !== 'CONSTANT',
    );
    return !lambdas.some(({ lhs }) =>
      hasExpression(lhs, (each) => each.column_names && (this.isOfSource(each) || this.aliasPosition(each) >= 0)),
    );
  }

  isOfSource(column: Node): boolean {
    const [first = ''] = pathOf(column);
    return this.#columns.includes(first) || (this.#sources.includes(first) && this.aliasPosition(column) < 0);
  }

  aliasPosition(expression: Node): number {
    const name = bareNameOf(expression);
    return this.#select.select_list.findLastIndex((item: Node) => name !== undefined && aliasOf(item) === name);
  }

  /** With each alias replaced by what it stands for. */
  expand<Tree>(tree: Tree, depth = 0): Tree {
    return replaced(tree, (each) => {
      const item =
        each.column_names && !this.isOfSource(each) ? this.#select.select_list[this.aliasPosition(each)] : undefined;
      return item && bareNameOf(item) !== bareNameOf(each) && depth < MAX_DEPTH
        ? this.expand(item, depth + 1)
        : undefined;
    });
  }

  /** Equal for expressions that differ only in how they spell their columns. */
  textOf(expression: Node): string {
    return JSON.stringify({ ...expression, alias: '' }, (key, value) => {
      if (key !== 'column_names') return value;
      const path = value.map(fold);
      return path.length > 1 && this.#sources.length === 1 && path[0] === this.#sources[0] ? path.slice(1) : path;
    });
  }
}
