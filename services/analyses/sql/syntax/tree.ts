// DuckDB's syntax tree of a SELECT, as `json_serialize_sql` gives it.
import { fold } from '../../../lib/text/fold.ts';

// biome-ignore lint/suspicious/noExplicitAny: the tree has dozens of kinds of node, and a few fields of each matter.
export type Node = Record<string, any>;

const isObject = (value: unknown): value is Node => typeof value === 'object' && value !== null;

/** Every node, those of subqueries too. */
export function* nodesIn(tree: unknown): Generator<Node> {
  if (!isObject(tree)) return;
  if (!Array.isArray(tree)) yield tree;
  for (const part of Object.values(tree)) yield* nodesIn(part);
}

/** Every expression, but for those within a subquery. */
export function* expressionsIn(tree: unknown): Generator<Node> {
  if (!isObject(tree)) return;
  if (tree.class) yield tree;
  for (const [key, part] of Object.entries(tree)) if (key !== 'subquery') yield* expressionsIn(part);
}

export function hasExpression(tree: unknown, test: (expression: Node) => boolean): boolean {
  for (const expression of expressionsIn(tree)) if (test(expression)) return true;
  return false;
}

export const hasClass = (tree: unknown, ...classes: string[]): boolean =>
  hasExpression(tree, (expression) => classes.includes(expression.class));

/** Gives what takes an expression's place, or nothing to look within it. `parent` is the expression around it. */
type Replace = (expression: Node, parent: Node | undefined) => Node | undefined;

/** A copy with some expressions replaced. A replacement takes the alias of what it replaces. */
export function replaced<Tree>(tree: Tree, replace: Replace, parent?: Node): Tree {
  if (!isObject(tree)) return tree;
  if (Array.isArray(tree)) return tree.map((part) => replaced(part, replace, parent)) as Tree;
  const node: Node = tree;
  const replacement = node.class ? replace(node, parent) : undefined;
  if (replacement) return { ...replacement, alias: node.alias } as Tree;
  const parts = Object.entries(node).map(([key, part]) => [
    key,
    key === 'subquery' ? part : replaced(part, replace, node.class ? node : parent),
  ]);
  return Object.fromEntries(parts);
}

/** All of a SELECT but its FROM and WITH. */
export function clausesOf({ from_table, cte_map, ...clauses }: Node): Node {
  return clauses;
}

export function modifierOf(query: Node, kind: 'ORDER' | 'LIMIT' | 'DISTINCT'): Node | undefined {
  return query.modifiers.find(({ type }: Node) => type === `${kind}_MODIFIER`);
}

/** The sides of a UNION or the like. */
export function sidesOf(query: Node): Node[] {
  return query.children ?? [query.left, query.right].filter(Boolean);
}

export function conjunctsOf(condition: Node | null): Node[] {
  if (!condition) return [];
  return condition.type === 'CONJUNCTION_AND' ? condition.children.flatMap(conjunctsOf) : [condition];
}

export function conjunction(children: Node[]): Node | null {
  return children.length > 1
    ? { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', alias: '', children }
    : (children[0] ?? null);
}

/** A table, subquery or function in a FROM. */
export interface Source {
  node: Node;
  /** In lower case. */
  name: string;
  /** A WHERE on its columns alone may as well come before the joins. */
  isFilterable: boolean;
}

export function sourcesOf(from: Node, isFilterable = true): Source[] {
  if (from.type !== 'JOIN')
    return [
      { node: from, name: fold(from.alias || from.table_name || ''), isFilterable: isFilterable && !from.sample },
    ];
  const isPlain =
    isFilterable && !from.sample && !from.alias && ['REGULAR', 'CROSS', 'NATURAL'].includes(from.ref_type);
  return [
    ...sourcesOf(from.left, isPlain && ['INNER', 'LEFT', 'SEMI', 'ANTI'].includes(from.join_type)),
    ...sourcesOf(from.right, isPlain && ['INNER', 'RIGHT'].includes(from.join_type)),
  ];
}

/** Changes what a node is, wherever it is referred to. */
export function become(node: Node, other: Node): void {
  const parts = { ...other };
  for (const key of Object.keys(node)) delete node[key];
  Object.assign(node, parts);
}

/** In lower case. */
export const pathOf = (reference: Node): string[] => reference.column_names.map(fold);

/** The name in lower case, if the expression is a column's name and no more. */
export function bareNameOf(expression: Node): string | undefined {
  return expression.column_names?.length === 1 ? fold(expression.column_names[0]) : undefined;
}

/** The name by which the rest of its SELECT can refer to an item. `a.b` has none, though its column is called b. */
export function aliasOf(item: Node): string | undefined {
  return item.alias ? fold(item.alias) : bareNameOf(item);
}

export function integerOf(expression: Node | null): number | undefined {
  const { type, value } = expression?.class === 'CONSTANT' ? expression.value : ({} as Node);
  return /INT/.test(type?.id) && Number.isInteger(value) ? value : undefined;
}

export function textOf(expression: Node): string | undefined {
  return expression.class === 'CONSTANT' && expression.value.type.id === 'VARCHAR' ? expression.value.value : undefined;
}

/** As in ORDER BY ALL. */
export const isAll = (expression: Node): boolean =>
  expression.class === 'STAR' && expression.columns && !expression.expr;

export const isUnnest = ({ function_name: name }: Node): boolean =>
  ['unnest', 'unlist', 'generate_subscripts', 'regexp_split_to_table'].includes(name);

export function reference(name: string, alias = ''): Node {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', alias, column_names: [name] };
}

export function constant(value: string | number): Node {
  const type = { id: typeof value === 'string' ? 'VARCHAR' : 'INTEGER', type_info: null };
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', alias: '', value: { type, is_null: false, value } };
}

export function cast(child: Node, type: Node): Node {
  return {
    class: 'CAST',
    type: 'OPERATOR_CAST',
    alias: '',
    child: { ...child, alias: '' },
    cast_type: type,
    try_cast: false,
  };
}

export function ascending(expression: Node): Node {
  return { type: 'ORDER_DEFAULT', null_order: 'ORDER_DEFAULT', expression };
}

export function tableSource(name: string, alias = ''): Node {
  const names = { catalog_name: '', schema_name: '', table_name: name, alias, column_name_alias: [] };
  return { type: 'BASE_TABLE', ...names, sample: null, at_clause: null };
}

export function subquerySource(node: Node, alias = ''): Node {
  return { type: 'SUBQUERY', alias, sample: null, subquery: { node, named_param_map: [] }, column_name_alias: [] };
}

/** Of all columns, if none are given. */
export function selectFrom(from: Node, items?: Node[], where: Node | null = null): Node {
  const lists = { exclude_list: [], replace_list: [], qualified_exclude_list: [], rename_list: [] };
  const star = { class: 'STAR', type: 'STAR', alias: '', relation_name: '', columns: false, expr: null, ...lists };
  return {
    type: 'SELECT_NODE',
    modifiers: [],
    cte_map: { map: [] },
    select_list: items ?? [star],
    from_table: from,
    where_clause: where,
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
    sample: null,
    qualify: null,
  };
}
