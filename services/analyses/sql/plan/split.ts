// Splits a query into what many tasks share and what is left for one.
import { sqlName } from '../../../lib/duckdb/database.ts';
import { fold, uniqueNames } from '../../../lib/text/fold.ts';
import { type FunctionKinds, isVolatileCall } from '../syntax/functions.ts';
import type { Parser } from '../syntax/parser.ts';
import {
  become,
  clausesOf,
  conjunction,
  conjunctsOf,
  expressionsIn,
  hasClass,
  hasExpression,
  type Node,
  nodesIn,
  type Source,
  selectFrom,
  sidesOf,
  sourcesOf,
  subquerySource,
  tableSource,
} from '../syntax/tree.ts';
import { usageOf } from '../syntax/usage.ts';
import { FinalOrder } from './final-order.ts';
import { type Flow, Flows, readsInputs } from './flows.ts';
import { directSql, type Grouping, orderedCallOf, splitGrouping } from './grouping.ts';
import { isAggregating, layersOf } from './layers.ts';
import { cellName, firstRowsSql, type Lifted, lift, orderSql, totalOrder } from './ordering.ts';
import type { Input, QueryPlan, Step } from './query-plan.ts';

export type Split = Pick<QueryPlan, 'pipelines' | 'final' | 'limit'>;

/** A pipeline that ends in the final task. */
interface Feed {
  steps: Step[];
  isOrdered: boolean;
}

/** It changes the query that it is given. */
export class Splitter {
  readonly #parser: Parser;
  readonly #kinds: FunctionKinds;
  readonly #flows: Flows;
  readonly #order: FinalOrder;
  readonly #feeds: Feed[] = [];

  constructor(parser: Parser, kinds: FunctionKinds) {
    this.#parser = parser;
    this.#kinds = kinds;
    this.#flows = new Flows(parser, kinds);
    this.#order = new FinalOrder(parser, kinds);
  }

  /** `limit` is the job's own. */
  async split(query: Node, limit: number | undefined): Promise<Split> {
    this.#order.study(query);
    // Inner ones first.
    for (const select of [...nodesIn(query)].filter(({ type }) => type === 'SELECT_NODE').reverse())
      await this.#layer(select);
    const lifted = await lift(query, this.#parser);
    const flow = lifted?.offset === 0 ? await this.#flows.ofQuery(lifted.body) : undefined;
    if (lifted && flow) {
      const least = Math.min(limit ?? Infinity, lifted.limit ?? Infinity);
      const rows = { ...lifted, limit: Number.isFinite(least) ? least : undefined };
      const { sql, order } = await this.#firstRows(flow, rows);
      return { pipelines: [{ steps: [...flow.steps, { sql, order, partitionBy: [] }] }], limit: rows.limit };
    }
    await this.#rewrite(query);
    const inputs = this.#feeds.map(({ steps }) => steps.at(-1)?.output as Input);
    const serialBecause = await this.#order.settle(query, inputs);
    const sql = await this.#parser.print(query);
    await this.#parser.describe(sql);
    const usage = usageOf(query);
    const named = new Set(usage.paths.map(([first]) => first));
    const pipelines = this.#feeds.map(({ steps, isOrdered }) => {
      const last = steps.at(-1) as Step & { output: Input };
      const isWhole = !isOrdered || usage.whole.has(last.output.name);
      return { steps: steps.with(-1, isWhole ? last : narrowed(last, (name) => named.has(fold(name)))) };
    });
    return {
      pipelines,
      final: { sql, serialBecause, unordered: this.#feeds.map(({ isOrdered }) => !isOrdered) },
      limit,
    };
  }

  async #layer(select: Node): Promise<void> {
    if (!isAggregating(select, this.#kinds) || !readsInputs(select)) return;
    const [before, layers] = [
      await this.#parser.tryDescribe(select),
      await layersOf(select, this.#parser, this.#kinds),
    ];
    if (!before || !layers) return;
    const { grouping } = layers;
    const middle = await this.#parser.parse(directSql(grouping, 'rows'));
    become([...nodesIn(middle)].find(({ type }) => type === 'BASE_TABLE') as Node, subquerySource(grouping.inner));
    const outer = { ...layers.outer, from_table: subquerySource(middle) };
    const after = await this.#parser.tryDescribe(outer);
    if (String(after?.map(({ type }) => type)) !== String(before.map(({ type }) => type))) return;
    this.#flows.groupings.set(middle, grouping);
    this.#order.trust(middle, orderedCallOf(grouping), grouping.inner);
    become(select, outer);
  }

  /** Has the query read what pipelines give, in place of the tables. */
  async #rewrite(query: Node): Promise<void> {
    if (!readsInputs(query)) return;
    const grouping = this.#flows.groupings.get(query);
    if (grouping) return this.#rewriteGrouping(query, grouping);
    const lifted = await lift(query, this.#parser);
    const flow = lifted && (await this.#flows.ofQuery(lifted.body));
    if (lifted && flow && (await this.#feedFirstRows(query, flow, lifted))) return;
    if (!query.from_table) for (const side of sidesOf(query)) await this.#rewrite(side);
    const own = query.from_table ? [clausesOf(query), conditionsIn(query.from_table)] : query.modifiers;
    for (const { subquery } of [...expressionsIn(own)]) if (subquery) await this.#rewrite(subquery.node);
    for (const source of query.from_table ? sourcesOf(query.from_table) : []) await this.#rewriteSource(source, query);
  }

  async #rewriteGrouping(query: Node, grouping: Grouping): Promise<void> {
    const split = splitGrouping(grouping);
    const steps = split && (await this.#flows.partialSteps(grouping, split));
    if (!split || !steps) return this.#rewrite(grouping.inner);
    const last = steps.at(-1) as Step & { output: Input };
    this.#feeds.push({ steps: steps.with(-1, { ...last, partitionBy: [] }), isOrdered: true });
    become(query, await this.#parser.parse(split.last(sqlName(last.output.name))));
    this.#order.trust(query);
  }

  async #rewriteSource(source: Source, select?: Node): Promise<void> {
    const { node } = source;
    if (await this.#feedSource(source, select)) return;
    if (node.type === 'BASE_TABLE') throw new Error(`the rows of ${node.table_name} cannot be handed on`);
    if (node.type === 'SUBQUERY') await this.#rewrite(node.subquery.node);
    else if (node.type === 'PIVOT') for (const inner of sourcesOf(node.source)) await this.#rewriteSource(inner);
    // DESCRIBE needs no rows.
    else if (node.type === 'SHOW_REF') await (node.show_type === 'DESCRIBE' ? undefined : this.#rewrite(node.query));
    else for (const { subquery } of [...expressionsIn(node)]) if (subquery) await this.#rewrite(subquery.node);
  }

  /** Takes along the parts of the SELECT's WHERE that need no other source. */
  async #feedSource({ node, isFilterable }: Source, select: Node | undefined): Promise<boolean> {
    const flow = readsInputs(node) ? await this.#flows.ofSource({ ...node, sample: null }) : undefined;
    if (!flow) return false;
    const conjuncts = select && isFilterable && !select.sample ? conjunctsOf(select.where_clause) : [];
    const taken: Node[] = [];
    for (const conjunct of conjuncts) {
      const isPlain =
        !hasClass(conjunct, 'SUBQUERY', 'STAR', 'POSITIONAL_REFERENCE') &&
        !hasExpression(conjunct, (each) => isVolatileCall(each, this.#kinds));
      if (isPlain && (await this.#parser.tryDescribe(selectFrom(flow.node, undefined, conjunct)))) taken.push(conjunct);
    }
    const step = await this.#flows.step(
      await this.#parser.print(selectFrom(flow.node, undefined, conjunction(taken))),
      [],
    );
    if (!step) return false;
    if (select && taken.length > 0)
      select.where_clause = conjunction(conjuncts.filter((each) => !taken.includes(each)));
    this.#feeds.push({ steps: [...flow.steps, step], isOrdered: flow.isOrdered });
    become(node, { ...tableSource(step.output.name, node.alias || node.table_name), sample: node.sample });
    return true;
  }

  /** Each task keeps only the rows that could be among the first. */
  async #feedFirstRows(query: Node, flow: Flow, lifted: Lifted): Promise<boolean> {
    const { columns, limit, offset } = lifted;
    const rows = limit === undefined ? { ...lifted, order: [] } : { ...lifted, limit: limit + offset };
    const sql =
      limit === undefined
        ? firstRowsSql(await this.#parser.print(flow.node), rows)
        : (await this.#firstRows(flow, rows)).sql;
    const step = await this.#flows.step(sql, []);
    if (!step) return false;
    this.#feeds.push({ steps: [...flow.steps, step], isOrdered: flow.isOrdered });
    const cells = uniqueNames(columns.map(({ name }) => name)).map(
      (name, index) => `"$rows".${cellName(index)} AS ${sqlName(name)}`,
    );
    const terms = [...orderSql(lifted.order), 'rowid'].map((term) => `"$rows".${term}`);
    const bounds = `${limit === undefined ? '' : `LIMIT ${limit}`} ${offset > 0 ? `OFFSET ${offset}` : ''}`;
    const order = query.modifiers.some(({ type }: Node) => type !== 'DISTINCT_MODIFIER')
      ? `ORDER BY ${terms.join(', ')} ${bounds}`
      : '';
    become(
      query,
      await this.#parser.parse(`SELECT ${cells.join(', ')} FROM ${sqlName(step.output.name)} AS "$rows" ${order}`),
    );
    this.#order.trust(query);
    return true;
  }

  async #firstRows(flow: Flow, rows: Lifted): Promise<Pick<Step, 'sql' | 'order'>> {
    const order = flow.isOrdered ? rows.order : totalOrder(rows.order, rows.width);
    return {
      sql: firstRowsSql(await this.#parser.print(flow.node), { ...rows, order }),
      order: order.length > 0 ? order : undefined,
    };
  }
}

/** Those of the joins of this FROM, and not of its subqueries. */
function conditionsIn(from: Node): Node[] {
  return from.type === 'JOIN' ? [from.condition, ...conditionsIn(from.left), ...conditionsIn(from.right)] : [];
}

function narrowed(step: Step & { output: Input }, isWanted: (name: string) => boolean): Step {
  const wanted = step.output.columns.filter(({ name }) => isWanted(name));
  if (wanted.length === step.output.columns.length) return step;
  const columns = wanted.length > 0 ? wanted : [{ name: '$none', type: 'BOOLEAN' }];
  const cells = wanted.map(({ name }) => sqlName(name)).join(', ') || 'true AS "$none"';
  return { ...step, sql: `SELECT ${cells} FROM (${step.sql})`, output: { ...step.output, columns } };
}
