// On several cores, rows reach an operator in any order. The final task uses them only if that cannot change its
// result; to that end, ties are settled by input order where they can be.
import { fold } from '../../../lib/text/fold.ts';
import { type FunctionKinds, isAggregateCall } from '../syntax/functions.ts';
import type { Parser } from '../syntax/parser.ts';
import {
  ascending,
  clausesOf,
  constant,
  expressionsIn,
  hasExpression,
  isAll,
  isUnnest,
  modifierOf,
  type Node,
  nodesIn,
  reference,
  selectFrom,
} from '../syntax/tree.ts';
import { isOrderFree } from './aggregates.ts';
import { isAggregating } from './layers.ts';
import type { Input } from './query-plan.ts';

const ROW_ID = 'rowid';
const BY_PEERS = /^WINDOW_(RANK|RANK_DENSE|PERCENT_RANK|CUME_DIST)$/;
const BY_PLACE = /^WINDOW_(ROW_NUMBER|LEAD|LAG|NTILE)$/;

const isQuery = (node: Node): boolean => Array.isArray(node.modifiers);

/** It groups, joins or combines rows, so their order is DuckDB's choice. */
export function shuffles(query: Node): boolean {
  return [...nodesIn(query)].some(
    (node) =>
      ['JOIN', 'SET_OPERATION_NODE', 'DISTINCT_MODIFIER'].includes(node.type) ||
      node.group_expressions?.length > 0 ||
      node.aggregate_handling === 'FORCE_AGGREGATES' ||
      (node.class === 'WINDOW' && node.partitions.length + node.orders.length > 0),
  );
}

export const hasOrder = (query: Node): boolean =>
  [...nodesIn(query)].some((node) => isQuery(node) && modifierOf(node, 'ORDER'));

export class FinalOrder {
  readonly #parser: Parser;
  readonly #kinds: FunctionKinds;
  /** Queries of our own making, and for each the function in it that depends on order, if one does. */
  readonly #trusted = new Map<Node, string | undefined>();
  #original = { shuffles: false, hasOrder: false, isOneGroup: false };

  constructor(parser: Parser, kinds: FunctionKinds) {
    this.#parser = parser;
    this.#kinds = kinds;
  }

  /** Before the query is changed. */
  study(query: Node): void {
    const isKeyless = query.group_sets?.length === 0 && query.aggregate_handling !== 'FORCE_AGGREGATES';
    const isOneGroup = isKeyless && isAggregating(query, this.#kinds);
    const isDescription = query.from_table?.type === 'SHOW_REF';
    this.#original = { shuffles: shuffles(query) && !isDescription, hasOrder: hasOrder(query), isOneGroup };
  }

  /** Also each query within it, down to `inner`. */
  trust(query: Node, orderedCall?: string, inner?: Node): void {
    const users = new Set(nodesIn(inner));
    for (const node of nodesIn(query)) if (isQuery(node) && !users.has(node)) this.#trusted.set(node, orderedCall);
  }

  /** Gives the query a total order, and says why it must keep to one core if it must. */
  async settle(query: Node, inputs: Input[]): Promise<string | undefined> {
    const hasRowIds = (select: Node): boolean => {
      const input = inputs.find(({ name }) => name === select.from_table?.table_name);
      const isHidden =
        input?.columns.some(({ name }) => fold(name) === ROW_ID) ||
        select.select_list?.some(({ alias }: Node) => fold(alias) === ROW_ID);
      return input !== undefined && !isHidden && !isAggregating(select, this.#kinds);
    };
    const reasons: (string | undefined)[] = [];
    for (const node of [...nodesIn(query)]) {
      if (this.#trusted.has(node)) reasons.push(this.#trusted.get(node));
      else if (isQuery(node))
        reasons.push(await this.#studyQuery(node, { isOutermost: node === query, hasRowIds: hasRowIds(node) }));
      if (node.sample) reasons.push('a sample');
      if (['POSITIONAL', 'ASOF'].includes(node.ref_type)) reasons.push(`a ${node.ref_type} join`);
      if (node.type === 'PIVOT' || node.show_type === 'SUMMARY') reasons.push(node.show_type ? 'SUMMARIZE' : 'PIVOT');
    }
    const isRowByRow =
      hasRowIds(query) && !modifierOf(query, 'DISTINCT') && !hasExpression(query.select_list, isUnnest);
    const isOrdered = await this.#orderResult(query, isRowByRow);
    const reason = reasons.find(Boolean) ?? (isOrdered ? undefined : 'a result with no ORDER BY of its own');
    return reason && `${reason} depends on the order of rows`;
  }

  /** Returns whether the result's order is then the same on any number of cores. */
  async #orderResult(query: Node, isRowByRow: boolean): Promise<boolean> {
    const own = modifierOf(query, 'ORDER');
    const { shuffles, hasOrder, isOneGroup } = this.#original;
    if (modifierOf(query, 'DISTINCT')?.distinct_on_targets.length > 0 && own) return false;
    if (!own && isOneGroup) return true;
    if (!own && (hasOrder || !(shuffles || isRowByRow))) return false;
    if (own?.orders.some(({ expression }: Node) => isAll(expression))) return true;
    const width = (await this.#parser.describe(query)).length;
    const ties = isRowByRow ? [reference(ROW_ID)] : Array.from({ length: width }, (_, index) => constant(index + 1));
    const order = own ?? { type: 'ORDER_MODIFIER', orders: [] };
    order.orders.push(...ties.map(ascending));
    if (!own) query.modifiers.splice(modifierOf(query, 'DISTINCT') ? 1 : 0, 0, order);
    return true;
  }

  async #studyQuery(query: Node, place: { isOutermost: boolean; hasRowIds: boolean }): Promise<string | undefined> {
    const reasons: (string | undefined)[] = [];
    if (modifierOf(query, 'DISTINCT')?.distinct_on_targets.length > 0) reasons.push('DISTINCT ON');
    if (!place.isOutermost && query.modifiers.some(({ type }: Node) => type.startsWith('LIMIT')))
      reasons.push('LIMIT in a subquery');
    for (const call of query.from_table ? [...expressionsIn(clausesOf(query))] : []) {
      const isWindow = call.class === 'WINDOW';
      if (!isWindow && !isAggregateCall(call, this.#kinds)) continue;
      const name = call.function_name ?? 'grouping';
      const argument =
        call.children[0] && (await this.#parser.tryDescribe(selectFrom(query.from_table, [call.children[0]])));
      const isFree = isOrderFree(name, argument?.[0]?.type);
      if (!isWindow ? isFree : BY_PEERS.test(call.type) || (isFree && !/ROWS/.test(call.start + call.end))) continue;
      const countsRows = BY_PLACE.test(call.type) || (isFree && call.exclude_clause === 'NO_OTHER');
      if (
        isWindow &&
        countsRows &&
        place.hasRowIds &&
        !/EXPR_.*RANGE/.test(call.start + call.end) &&
        call.arg_orders.length === 0
      )
        call.orders.push(ascending(reference(ROW_ID)));
      else reasons.push(name);
    }
    return reasons[0];
  }
}
