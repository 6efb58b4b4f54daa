// Text such as an ISO 8601 instant stays as it was written, and is a time or a number only where the query uses it so.
import { fold } from '../../../lib/text/fold.ts';
import { hasOffset, isIsoInstant } from '../../../lib/text/iso-8601.ts';
import {
  become,
  cast,
  clausesOf,
  expressionsIn,
  integerOf,
  isUnnest,
  type Node,
  nodesIn,
  pathOf,
  replaced,
  textOf,
} from '../syntax/tree.ts';
import { columnsOf, leavesOf, type Scalar, servesAsTime, type TableType } from './value-type.ts';

const TEXT_FUNCTIONS =
  /^(!?~~[~*]?|\|\||\^@|(not_)?i?like_escape|regexp_\w+|str(ing)?_\w+|(try_)?strptime|substr(ing)?|left|right|[lr]pad|[lr]?trim|lower|upper|len(gth)?|strlen|concat(_ws)?|contains|starts_with|ends_with|prefix|suffix|position|instr|strpos|split(_part)?|replace|translate|reverse|md5|sha1|sha256)$/;

/** Bits: what text would serve as, were it of that kind. With neither, it is used as text. */
export enum Use {
  Text = 0,
  Time = 1,
  Number = 2,
  Value = Time | Number,
}

/** `parent` is the expression around a column, if there is one. */
export function useIn(parent: Node | undefined): Use {
  if (!parent || ['OPERATOR_IS_NULL', 'OPERATOR_IS_NOT_NULL', 'ARRAY_SLICE'].includes(parent.type)) return Use.Text;
  if (parent.class === 'CAST') return parent.cast_type.id === 'VARCHAR' ? Use.Text : Use.Value;
  if (parent.class === 'FUNCTION' && parent.order_bys.orders.length === 0) {
    const isCounted = parent.function_name === 'count' && !parent.distinct;
    return isCounted || isUnnest(parent) || TEXT_FUNCTIONS.test(parent.function_name) ? Use.Text : Use.Value;
  }
  const literals = operandsOf(parent).flatMap((operand) => textOf(operand) ?? []);
  const isEquality = /^COMPARE_(EQUAL|NOTEQUAL|IN|NOT_IN)$/.test(parent.type);
  // `day >= '2024-03'` and `account = '0123'` compare text.
  const asTime = literals.every((text) => /^\d{4}-\d\d?-\d/.test(text)) ? Use.Time : Use.Text;
  return asTime | (isEquality && literals.length > 0 ? Use.Text : Use.Number);
}

export function isServed(leaf: Scalar, use = Use.Text): boolean {
  return leaf.serves !== undefined && (use & (servesAsTime(leaf) ? Use.Time : Use.Number)) !== 0;
}

function operandsOf(node: Node): Node[] {
  if (node.class === 'BETWEEN') return [node.input, node.lower, node.upper];
  if (node.class === 'COMPARISON') return [node.left, node.right];
  return /^COMPARE_(NOT_)?IN$/.test(node.type) ? node.children : [];
}

const lastNamesIn = (tree: unknown): string[] =>
  [...expressionsIn(tree)].flatMap((each) => (each.column_names ? pathOf(each).slice(-1) : []));

/** The columns that the query may use as times or numbers somewhere, going by names alone. */
export function servedColumns(query: Node, table: TableType): string[] {
  const uses = usesOf(query);
  return columnsOf(table)
    .filter(({ name, type }) =>
      [...leavesOf(type, [fold(name)])].some(([leaf, path]) =>
        path.some((step) => isServed(leaf, uses ? uses.get(step) : Use.Value)),
      ),
    )
    .map(({ name }) => name);
}

/** By name, or nothing if a column may be used without its name. */
function usesOf(query: Node): Map<string, Use> | undefined {
  const uses = new Map<string, Use>();
  const add = (names: string[], use = Use.Text): void => {
    for (const name of names) uses.set(name, (uses.get(name) ?? Use.Text) | use);
  };
  const renamings: [alias: string, names: string[]][] = [];
  for (const node of nodesIn(query)) {
    if (['SET_OPERATION_NODE', 'RECURSIVE_CTE_NODE', 'SHOW_REF', 'PIVOT', 'POSITIONAL_REFERENCE'].includes(node.type))
      return undefined;
    if (node.type === 'TABLE_FUNCTION')
      for (const alias of ['unnest', node.alias, ...node.column_name_alias])
        renamings.push([fold(alias), lastNamesIn(node.function)]);
    else if (node.column_name_alias?.length > 0 || node.aliases?.length > 0) return undefined;
    if (node.class === 'SUBQUERY') add(lastNamesIn(node.subquery.node.select_list), Use.Value);
    if (node.type !== 'SELECT_NODE') continue;

    let hasInnerStar = false;
    replaced([clausesOf(node), node.from_table], (each, parent) => {
      if (each.column_names) add(pathOf(each).slice(-1), useIn(parent));
      hasInnerStar ||= each.class === 'STAR' && parent !== undefined;
      return undefined;
    });
    if (hasInnerStar) return undefined;
    for (const item of node.select_list)
      if (item.alias && (item.column_names || isUnnest(item))) renamings.push([fold(item.alias), lastNamesIn(item)]);
    for (const { expression } of node.modifiers.flatMap(({ orders = [] }: Node) => orders)) {
      const isByPlace = expression.class === 'STAR' || integerOf(expression) !== undefined;
      if (isByPlace && node.select_list.some((item: Node) => item.class === 'STAR')) return undefined;
      const items =
        expression.class === 'STAR'
          ? node.select_list
          : [isByPlace ? node.select_list[(integerOf(expression) as number) - 1] : expression];
      add(lastNamesIn(items.filter((item: Node | undefined) => item?.column_names || isUnnest(item ?? {}))), Use.Value);
    }
  }
  for (const _ of renamings) for (const [alias, names] of renamings) add(names, uses.get(alias));
  return uses;
}

/** DuckDB would drop the offset of `'2024-03-01T10:00:00+02:00'` where it is compared with a TIMESTAMP. */
export function keepOffsetsOfLiterals(query: Node, tables: TableType[]): void {
  const leaves = tables.flatMap(columnsOf).flatMap(({ name, type }) => [...leavesOf(type, [fold(name)])]);
  const instants = leaves.filter(([{ serves }]) => serves === 'TIMESTAMP').map(([, path]) => path.at(-1));
  for (const operands of [...nodesIn(query)].map(operandsOf)) {
    if (!operands.some((operand) => operand.column_names && instants.includes(pathOf(operand).at(-1)))) continue;
    for (const operand of operands) {
      const text = textOf(operand) ?? '';
      if (isIsoInstant(text) && hasOffset(text))
        become(operand, cast(operand, { id: 'TIMESTAMP WITH TIME ZONE', type_info: null }));
    }
  }
}
