// Which tables and columns a query can touch. It may name more than the query reads, and never less.
import type { Path } from '../../../core/analysis/select.ts';
import { fold } from '../../../lib/text/fold.ts';
import {
  clausesOf,
  expressionsIn,
  isAll,
  type Node,
  nodesIn,
  pathOf,
  type Source,
  sidesOf,
  sourcesOf,
} from './tree.ts';

/** All names are in lower case. */
export interface Usage {
  /** Each place where a table is read. */
  tables: Node[];
  /** Tables of which any column may be read. */
  whole: Set<string>;
  /** Each `*` that shows all of a table. */
  stars: { star: Node; source: Source }[];
  paths: Path[];
}

export function usageOf(query: Node): Usage {
  const nodes = [...nodesIn(query)];
  const aliases = new Set(
    nodes.flatMap(({ from_table: from }) => (from ? sourcesOf(from).map(({ name }) => name) : [])),
  );
  const written = nodes.flatMap((node): Path[] => {
    if (node.column_names) return [pathOf(node)];
    const names: string[] = [...(node.using_columns ?? []), ...(node.relation_name ? [node.relation_name] : [])];
    return names.map((name) => [fold(name)]);
  });
  // The first name or two may be a table's.
  const paths = written.flatMap((path) => [
    path,
    ...[0, 1].flatMap((at) => (aliases.has(path[at] ?? '') ? [path.slice(at + 1)] : [])),
  ]);
  // A table's name in place of a column stands for the whole row.
  const wholeRows = new Set(nodes.flatMap((node) => (node.column_names ? pathOf(node).slice(-1) : [])));
  const distinct = new Map(paths.filter(({ length }) => length > 0).map((path) => [JSON.stringify(path), path]));
  const usage: Usage = { tables: [], whole: new Set(), stars: [], paths: [...distinct.values()] };

  /** `isWanted` says that all of the query's own columns are. `defined` has the names of WITH queries. */
  function visitQuery(node: Node, isWanted: boolean, outer: string[]): void {
    const defined = [...outer, ...(node.cte_name ? [fold(node.cte_name)] : [])];
    for (const { key, value } of node.cte_map.map) {
      visitQuery(value.query.node, true, defined);
      defined.push(fold(key));
    }
    const own = [...expressionsIn(node.from_table ? clausesOf(node) : node.modifiers)];
    visitSubqueries(own, defined);
    if (!node.from_table) {
      for (const side of sidesOf(node)) visitQuery(side, true, defined);
      return;
    }
    const joins = joinsIn(node.from_table);
    for (const { condition } of joins) visitSubqueries([...expressionsIn(condition)], defined);
    const passesOn = (star: Node): boolean =>
      !isWanted &&
      node.select_list.includes(star) &&
      isPlainStar(star) &&
      node.modifiers.length === 0 &&
      node.group_expressions.length === 0 &&
      node.aggregate_handling === 'STANDARD_HANDLING';
    const ordered = node.modifiers.flatMap(({ orders = [] }: Node) => orders.map(({ expression }: Node) => expression));
    const stars = own.filter(
      (each) => each.class === 'STAR' && !passesOn(each) && !(isAll(each) && ordered.includes(each)),
    );
    const takesAll =
      own.some((each) => each.class === 'POSITIONAL_REFERENCE') ||
      joins.some((join) => join.ref_type === 'NATURAL' || join.alias);
    for (const source of sourcesOf(node.from_table)) {
      const showing = stars.filter(({ relation_name: name }) => name === '' || fold(name) === source.name);
      if (source.node.type === 'BASE_TABLE') usage.stars.push(...showing.map((star) => ({ star, source })));
      visitSource(source.node, takesAll || showing.length > 0 || wholeRows.has(source.name), defined);
    }
  }

  function visitSource(node: Node, isWanted: boolean, defined: string[]): void {
    const isWhole = isWanted || node.column_name_alias?.length > 0;
    if (node.type === 'SUBQUERY') visitQuery(node.subquery.node, isWhole, defined);
    else if (node.type === 'SHOW_REF' && node.query) visitQuery(node.query, true, defined);
    else if (node.type === 'PIVOT')
      for (const source of sourcesOf(node.source)) visitSource(source.node, true, defined);
    else if (node.type !== 'BASE_TABLE') visitSubqueries([...expressionsIn(node)], defined);
    else if (node.schema_name || !defined.includes(fold(node.table_name))) {
      usage.tables.push(node);
      if (isWhole) usage.whole.add(fold(node.table_name));
    }
  }

  function visitSubqueries(expressions: Node[], defined: string[]): void {
    for (const { subquery, subquery_type: type } of expressions)
      if (subquery) visitQuery(subquery.node, type !== 'EXISTS', defined);
  }

  visitQuery(query, true, []);
  return usage;
}

function joinsIn(from: Node): Node[] {
  return from.type === 'JOIN' ? [from, ...joinsIn(from.left), ...joinsIn(from.right)] : [];
}

function isPlainStar(star: Node): boolean {
  const lists = [star.exclude_list, star.qualified_exclude_list, star.replace_list, star.rename_list];
  return !star.columns && !star.expr && lists.every(({ length }) => length === 0);
}
