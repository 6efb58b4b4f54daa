// The outermost SELECT gives text as it was written, even where it also filters or sorts by that text as a time.
import { fold } from '../../../lib/text/fold.ts';
import type { Parser } from '../syntax/parser.ts';
import {
  aliasOf,
  bareNameOf,
  cast,
  clausesOf,
  constant,
  hasClass,
  hasExpression,
  integerOf,
  isAll,
  isUnnest,
  modifierOf,
  type Node,
  pathOf,
  reference,
  replaced,
} from '../syntax/tree.ts';
import { writtenViewOf } from './table-sql.ts';
import { isServed, Use, useIn } from './uses.ts';
import {
  columnsOf,
  type Field,
  findField,
  leavesOf,
  servingCasts,
  type TableType,
  type ValueType,
} from './value-type.ts';

/** Reads the table as written, with a cast at each use as a value. Gives nothing where that cannot be done. */
export async function readAsWritten(
  query: Node,
  tables: Record<string, TableType>,
  parser: Parser,
): Promise<Node | undefined> {
  const from = query.from_table;
  const table = from?.type === 'BASE_TABLE' ? tables[fold(from.table_name)] : undefined;
  if (!table?.served.length || !isPlain(query, table)) return undefined;
  const alias = from.alias || from.table_name;
  const written = { ...query, from_table: { ...from, table_name: writtenViewOf(fold(from.table_name)), alias } };
  const columns = columnsOf(table);
  const items: Node[] = query.select_list;
  const castTypes = new Map<string, Node>();

  function typeOf(expression: Node): ValueType | undefined {
    if (!expression.column_names) return undefined;
    const path = pathOf(expression);
    const renamed = items.find(
      (item) => item.column_names && item !== expression && fold(item.alias) === bareNameOf(expression),
    );
    const own = typeAt(columns, path[0] === fold(alias) && path.length > 1 ? path.slice(1) : path);
    return own ?? (renamed && typeAt(columns, pathOf(renamed)));
  }
  function served(expression: Node, use: Use): Node | undefined {
    const type = typeOf(expression);
    if (!type || ![...leavesOf(type)].some(([leaf]) => isServed(leaf, use))) return undefined;
    // The types are parsed afterwards.
    const types = servingCasts(type).map((sql) => castTypes.get(sql) ?? (castTypes.set(sql, {}).get(sql) as Node));
    return types.reduce(cast, expression);
  }

  const clauses = replaced(clausesOf(written), (each, parent) =>
    served(each, parent && isUnnest(parent) ? Use.Value : useIn(parent)),
  );
  const finish = async (): Promise<Node> => {
    for (const [sql, type] of castTypes) Object.assign(type, (await parser.parseExpression(`NULL::${sql}`)).cast_type);
    return { ...written, ...clauses };
  };
  const outputs = await parser.tryDescribe({ ...(await finish()), modifiers: [] });
  const order = modifierOf(clauses, 'ORDER');
  if (!outputs) return undefined;
  const hasStar = hasClass(items, 'STAR');
  const itemAt = (index: number): Node =>
    (hasStar
      ? (items.find((item) => item.alias === outputs[index]?.name) ?? reference(outputs[index]?.name ?? ''))
      : items[index]) ?? {};
  if (order) {
    order.orders = order.orders
      .flatMap((term: Node) =>
        isAll(term.expression) ? outputs.map((_, index) => ({ ...term, expression: constant(index + 1) })) : term,
      )
      .map((term: Node) => {
        const place = integerOf(term.expression);
        const name = bareNameOf(term.expression);
        const output = items.find((item) => name && aliasOf(item) === name);
        const target = place === undefined ? (output ?? term.expression) : itemAt(place - 1);
        return { ...term, expression: served(target, Use.Value) ?? term.expression };
      });
  }
  return finish();
}

/** Every name in it that could be such a column's is that column's. */
function isPlain(query: Node, { served }: TableType): boolean {
  const clauses = clausesOf(query);
  const shadows = (item: Node): boolean =>
    served.some((name) => fold(name) === fold(item.alias)) && bareNameOf(item) !== fold(item.alias);
  const hasOddStar = query.select_list.some((item: Node) =>
    hasExpression(
      item,
      (each) => each.class === 'STAR' && (each !== item || each.rename_list.length + each.replace_list.length > 0),
    ),
  );
  return !(
    query.from_table.column_name_alias.length > 0 ||
    hasClass(clauses, 'SUBQUERY', 'POSITIONAL_REFERENCE') ||
    query.select_list.some(shadows) ||
    hasOddStar
  );
}

function typeAt(fields: Field[], [name = '', ...rest]: string[]): ValueType | undefined {
  let type = findField(fields, name)?.type;
  for (const step of rest)
    type = type?.kind === 'struct' ? findField(type.fields, step)?.type : type?.kind === 'map' ? type.item : undefined;
  return type;
}
