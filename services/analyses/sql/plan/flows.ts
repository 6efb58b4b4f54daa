// A flow is rows that many tasks compute, each its own share: in the parsers at first, and then in rounds.
import { sqlName, sqlText } from '../../../lib/duckdb/database.ts';
import { uniqueNames } from '../../../lib/text/fold.ts';
import type { FunctionKinds } from '../syntax/functions.ts';
import type { Parser, SqlColumn } from '../syntax/parser.ts';
import { clausesOf, hasClass, type Node, nodesIn } from '../syntax/tree.ts';
import {
  directSql,
  type Grouping,
  isPartitionable,
  keyNamesOf,
  orderedCallOf,
  type SplitGrouping,
  splitGrouping,
} from './grouping.ts';
import { isAggregating } from './layers.ts';
import { cellNames } from './ordering.ts';
import { type Input, POSITION, type Step } from './query-plan.ts';

export const NULL_COLUMN_TYPE = '"NULL"';

export interface Flow {
  /** Those before the current one. */
  steps: Step[];
  /** What a task of the current step computes: a query, or for `ofSource` a part of FROM. */
  node: Node;
  /** The tasks' rows, end to end, are in input order. */
  isOrdered: boolean;
}

export const readsInputs = (tree: unknown): boolean => [...nodesIn(tree)].some(({ type }) => type === 'BASE_TABLE');

export class Flows {
  /** The SELECTs that stand for the middle layer of one that aggregates. */
  readonly groupings = new Map<Node, Grouping>();
  readonly #parser: Parser;
  readonly #kinds: FunctionKinds;
  #inputs = 0;

  constructor(parser: Parser, kinds: FunctionKinds) {
    this.#parser = parser;
    this.#kinds = kinds;
  }

  /** Nothing if some row of the query needs rows that no key can bring together. */
  async ofQuery(query: Node): Promise<Flow | undefined> {
    const grouping = this.groupings.get(query);
    if (grouping) return isPartitionable(grouping) ? this.#ofGrouping(grouping) : undefined;
    if (query.type !== 'SELECT_NODE' || query.sample || query.qualify || isAggregating(query, this.#kinds))
      return undefined;
    if (query.modifiers.some((each: Node) => each.distinct_on_targets?.length !== 0)) return undefined;
    const source = hasClass(clausesOf(query), 'WINDOW', 'SUBQUERY') ? undefined : await this.ofSource(query.from_table);
    const node = source && { ...query, from_table: source.node };
    const columns = node && (await this.#parser.tryDescribe(node));
    if (!source || !node || !columns) return undefined;
    if (query.modifiers.length === 0) return { ...source, node };

    const cells = cellNames(columns.length);
    const step = await this.step(
      `SELECT * FROM (${await this.#parser.print(node)}) AS "$rows"(${cells.join(', ')})`,
      cells,
    );
    const names = uniqueNames(columns.map(({ name }) => name)).map(
      (name, index) => `${cells[index]} AS ${sqlName(name)}`,
    );
    return step && this.#after([...source.steps, step], (from) => `SELECT DISTINCT ${names.join(', ')} FROM ${from}`);
  }

  async ofSource(from: Node): Promise<Flow | undefined> {
    if (from.sample) return undefined;
    if (from.type === 'BASE_TABLE') return { steps: [], node: from, isOrdered: true };
    if (from.type === 'SUBQUERY') {
      const flow = await this.ofQuery(from.subquery.node);
      return flow && { ...flow, node: { ...from, subquery: { ...from.subquery, node: flow.node } } };
    }
    // Each task can join its rows with what is made from nothing else, such as a list that is unnested.
    if (from.type !== 'JOIN' || !['REGULAR', 'CROSS', 'NATURAL'].includes(from.ref_type) || readsInputs(from.condition))
      return undefined;
    const [side, other, joins] = readsInputs(from.left)
      ? ['left', 'right', ['INNER', 'LEFT', 'SEMI', 'ANTI']]
      : ['right', 'left', ['INNER', 'RIGHT']];
    const flow =
      joins.includes(from.join_type) && !readsInputs(from[other]) ? await this.ofSource(from[side]) : undefined;
    return flow && { ...flow, node: { ...from, [side]: flow.node }, isOrdered: false };
  }

  /** The steps that leave only the last stage of a split grouping. */
  async partialSteps(grouping: Grouping, split: SplitGrouping): Promise<Step[] | undefined> {
    const inner = await this.#innerOf(grouping, split.needsPosition);
    if (!inner) return undefined;
    const steps = [...inner.steps];
    let from = `(${inner.sql})`;
    for (const { sql, partitionBy } of split.partials) {
      const step = await this.step(sql(from), partitionBy);
      if (!step) return undefined;
      steps.push(step);
      from = sqlName(step.output.name);
    }
    return steps;
  }

  /** Nothing if its rows cannot be handed on as text. What it hands on can then be described by its name. */
  async step(sql: string, partitionBy: string[]): Promise<(Step & { output: Input }) | undefined> {
    const columns = await this.#parser.tryDescribe(sql);
    const output = columns && (await this.declare(columns));
    return output && { sql, output, partitionBy };
  }

  async declare(columns: SqlColumn[], name = `$input${++this.#inputs}`): Promise<Input | undefined> {
    // Their text does not say which type a value has.
    if (columns.some(({ type }) => /\b(UNION\(|VARIANT\b|AGGREGATE_STATE)/.test(type.replace(/"[^"]*"/g, ''))))
      return undefined;
    const cells = columns.map(
      ({ name, type }) => `NULL${type === NULL_COLUMN_TYPE ? '' : `::${type}`} AS ${sqlName(name)}`,
    );
    // Only a table has row ids, and only a view can have a column of no type.
    const kind = columns.some(({ type }) => type === NULL_COLUMN_TYPE) ? 'VIEW' : 'TABLE';
    const creating = this.#parser.connection.run(`CREATE ${kind} ${sqlName(name)} AS SELECT ${cells.join(', ')}`);
    return creating.then(
      () => ({ name, columns }),
      () => undefined,
    );
  }

  async #ofGrouping(grouping: Grouping): Promise<Flow | undefined> {
    const split = splitGrouping(grouping);
    if (split) {
      const steps = await this.partialSteps(grouping, split);
      return steps && this.#after(steps, split.last);
    }
    const needsOrder = orderedCallOf(grouping) !== undefined;
    const inner = await this.#innerOf(grouping, needsOrder);
    const step = inner && (await this.step(inner.sql, keyNamesOf(grouping)));
    const inOrder = (from: string): string => (needsOrder ? `(FROM ${from} ORDER BY ${sqlName(POSITION)})` : from);
    return inner && step && this.#after([...inner.steps, step], (from) => directSql(grouping, inOrder(from)));
  }

  async #innerOf({ inner }: Grouping, needsPosition: boolean): Promise<{ steps: Step[]; sql: string } | undefined> {
    const flow = await this.ofQuery(inner);
    if (!flow || (needsPosition && !flow.isOrdered)) return undefined;
    const sql = await this.#parser.print(flow.node);
    const position = `coalesce(getvariable(${sqlText(POSITION)})::VARCHAR, '') || lpad(hex(row_number() OVER ()), 11, '0')`;
    return {
      steps: flow.steps,
      sql: needsPosition ? `SELECT *, ${position} AS ${sqlName(POSITION)} FROM (${sql})` : sql,
    };
  }

  async #after(steps: Step[], sql: (from: string) => string): Promise<Flow> {
    return {
      steps,
      node: await this.#parser.parse(sql(sqlName(steps.at(-1)?.output?.name as string))),
      isOrdered: false,
    };
  }
}
