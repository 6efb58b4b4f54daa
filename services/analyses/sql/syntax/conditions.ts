// The parts of WHERE by which folders and row groups can be left unread.
import type { Condition } from '../../../core/analysis/select.ts';
import { sqlName, sqlText } from '../../../lib/duckdb/database.ts';
import { CLOCK_NAMES, type FunctionKinds, isVolatileCall } from './functions.ts';
import type { Parser } from './parser.ts';
import {
  bareNameOf,
  conjunctsOf,
  expressionsIn,
  hasClass,
  hasExpression,
  type Node,
  nodesIn,
  pathOf,
  replaced,
  sourcesOf,
  textOf,
} from './tree.ts';

const OPERATORS: Record<string, string> = {
  COMPARE_EQUAL: '=',
  COMPARE_LESSTHAN: '<',
  COMPARE_LESSTHANOREQUALTO: '<=',
  COMPARE_GREATERTHAN: '>',
  COMPARE_GREATERTHANOREQUALTO: '>=',
};

/** `table` must be the only place where the query reads its inputs. */
export async function conditionsOf(
  query: Node,
  table: Node,
  parts: { parser: Parser; kinds: FunctionKinds },
): Promise<Condition[]> {
  const { parser, kinds } = parts;
  const conditions: Condition[] = [];
  for (const select of nodesIn(query)) {
    const source = select.from_table && sourcesOf(select.from_table).find(({ node }) => node === table);
    if (!source?.isFilterable || select.sample || table.column_name_alias.length > 0) continue;
    for (const conjunct of conjunctsOf(select.where_clause)) {
      if (
        hasClass(conjunct, 'SUBQUERY', 'STAR', 'COLLATE') ||
        hasExpression(conjunct, (each) => isVolatileCall(each, kinds))
      )
        continue;
      const condition = replaced(conjunct, (each) =>
        each.column_names?.length > 1 && pathOf(each)[0] === source.name
          ? { ...each, column_names: each.column_names.slice(1) }
          : undefined,
      );
      const columns = [...new Set(columnsIn(condition))];
      if (columns.length > 0)
        conditions.push({
          sql: await parser.printExpression(condition),
          columns,
          boundsSql: await boundsOf(condition, parser),
        });
    }
  }
  return conditions;
}

function columnsIn(expression: Node): string[] {
  const names = [...expressionsIn(expression)].flatMap((each) => (each.column_names ? pathOf(each).slice(0, 1) : []));
  return names.filter((name) => !CLOCK_NAMES.includes(name));
}

async function boundsOf(node: Node, parser: Parser): Promise<string | undefined> {
  async function compare(column: Node, operator: string, value: Node): Promise<string | undefined> {
    const name = bareNameOf(column);
    if (!name || CLOCK_NAMES.includes(name) || columnsIn(value).length > 0) return undefined;
    const [min, max, sql] = [sqlName(`min:${name}`), sqlName(`max:${name}`), await parser.printExpression(value)];
    if (operator === '=') return `(${min} <= ${sql} AND ${max} >= ${sql})`;
    return `${operator[0] === '<' ? min : max} ${operator} ${sql}`;
  }
  const joined = async (word: string, parts: Promise<string | undefined>[]): Promise<string | undefined> => {
    const known = (await Promise.all(parts)).filter(Boolean);
    return known.length === (word === 'OR' ? parts.length : known.length || -1)
      ? `(${known.join(` ${word} `)})`
      : undefined;
  };

  const operator = node.class === 'COMPARISON' && OPERATORS[node.type];
  if (operator) {
    const mirrored = operator.replace(/[<>]/, (sign) => (sign === '<' ? '>' : '<'));
    return (await compare(node.left, operator, node.right)) ?? compare(node.right, mirrored, node.left);
  }
  if (node.type === 'COMPARE_BETWEEN')
    return joined('AND', [compare(node.input, '>=', node.lower), compare(node.input, '<=', node.upper)]);
  const [first, ...others] = (node.children ?? []) as [Node, ...Node[]];
  if (node.type === 'COMPARE_IN')
    return joined(
      'OR',
      others.map((value) => compare(first, '=', value)),
    );
  if (node.class === 'CONJUNCTION')
    return joined(
      node.type === 'CONJUNCTION_OR' ? 'OR' : 'AND',
      node.children.map((child: Node) => boundsOf(child, parser)),
    );

  const pattern = others.length === 1 ? textOf(others[0] as Node) : undefined;
  const prefix = { '~~': pattern?.split(/[%_]/)[0], starts_with: pattern, prefix: pattern, '^@': pattern }[
    node.function_name as string
  ];
  const name = prefix && bareNameOf(first);
  if (!prefix || !name) return undefined;
  const [min, max, text] = [sqlName(`min:${name}`), sqlName(`max:${name}`), sqlText(prefix)];
  return `(${max} >= ${text} AND (${min} < ${text} OR starts_with(${min}, ${text})))`;
}
