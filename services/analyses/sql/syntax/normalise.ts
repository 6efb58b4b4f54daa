// Gives a query's tree one form for each meaning, so that what follows has fewer cases.
import { fold } from '../../../lib/text/fold.ts';
import type { Parser } from './parser.ts';
import { become, hasClass, type Node, nodesIn, reference, subquerySource } from './tree.ts';

const SCHEMAS = ['', 'main', 'system', 'pg_catalog'];
/** A chain of WITH queries that each use the one before twice would double at every link. */
const MAX_INLINED = 200;

export async function normalise(query: Node, parser: Parser): Promise<Node> {
  const tree = structuredClone(query);
  // Each column keeps its name, whatever becomes of its expression.
  for (const { select_list: items = [] } of [...nodesIn(tree)]) {
    for (const item of items)
      if (!item.alias && item.class !== 'COLUMN_REF' && !hasClass(item, 'STAR', 'POSITIONAL_REFERENCE'))
        item.alias = await parser.nameOf(item);
  }
  for (const call of [...nodesIn(tree)].filter((node) => node.class === 'FUNCTION')) {
    // In `name.lower()`, the column passes for a schema.
    if (SCHEMAS.includes(fold(call.schema))) continue;
    call.children.unshift({ ...reference(''), column_names: [call.catalog, call.schema].filter(Boolean) });
    Object.assign(call, { catalog: '', schema: '' });
  }
  return tree;
}

/** Each use of a WITH query becomes a subquery. Gives nothing where that cannot be done, as for a recursive one. */
export function inlineWith(query: Node, isVolatile: (expression: Node) => boolean): Node | undefined {
  const tree = structuredClone(query);
  const used = new Set<Node>();
  let count = 0;
  let isPossible = true;

  function visit(node: unknown, outer: Map<string, Node>): void {
    if (typeof node !== 'object' || node === null || !isPossible) return;
    const part = node as Node;
    const defined = new Map(outer);
    for (const { key, value } of part.cte_map?.map ?? []) {
      visit(value, defined);
      defined.set(fold(key), value);
    }
    if (part.cte_map) part.cte_map = { map: [] };
    if (part.type === 'RECURSIVE_CTE_NODE' || part.type === 'CTE_NODE') isPossible = false;
    const definition = part.type === 'BASE_TABLE' && !part.schema_name && defined.get(fold(part.table_name));
    if (!definition) {
      if (part.type === 'BASE_TABLE' && fold(part.schema_name) === 'main') part.schema_name = '';
      for (const child of Object.values(part)) visit(child, defined);
      return;
    }
    const nodes = [...nodesIn(definition)];
    count += nodes.filter(({ type }) => type === 'SELECT_NODE').length;
    // Two copies would draw different random numbers.
    if (count > MAX_INLINED || (used.has(definition) && nodes.some(isVolatile))) isPossible = false;
    used.add(definition);
    const names = [...part.column_name_alias, ...definition.aliases.slice(part.column_name_alias.length)];
    const source = subquerySource(structuredClone(definition.query.node), part.alias || part.table_name);
    become(part, { ...source, sample: part.sample, column_name_alias: names });
  }

  visit(tree, new Map());
  return isPossible ? tree : undefined;
}
