import { createHash } from 'node:crypto';
import type { DuckDBConnection } from '@duckdb/node-api';
import { sqlName } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import { Parser } from '../syntax/parser.ts';
import { nodesIn } from '../syntax/tree.ts';
import { usageOf } from '../syntax/usage.ts';
import { columnsOf, servingCasts, sqlOf, type TableType } from '../types/value-type.ts';
import { type BindArguments, type Bound, bind } from './bind.ts';
import { explained } from './explain.ts';
import { hasOrder, shuffles } from './final-order.ts';
import type { Pipeline, QueryPlan } from './query-plan.ts';
import { type Split, Splitter } from './split.ts';

/** Each is a scan of a task's rows. */
const MAX_PIPELINES = 16;

export interface CompileArguments extends BindArguments {
  limit: number | undefined;
}

/** What it makes in the database stays in a schema of its own, where no later SQL looks. */
export async function compile(connection: DuckDBConnection, args: CompileArguments): Promise<QueryPlan> {
  await connection.run('DROP SCHEMA IF EXISTS planning CASCADE; CREATE SCHEMA planning; USE planning');
  return planOf(new Parser(connection), args).finally(() => connection.run('USE main'));
}

async function planOf(parser: Parser, args: CompileArguments): Promise<QueryPlan> {
  const { select, limit } = args;
  const bound = await bind(parser, args);
  const { tables, columns, tree } = bound;
  // Text that is equal under a collation would not be sent to one task.
  const canSplit = tree && bound.isInlined && ![...nodesIn(tree)].some((node) => node.class === 'COLLATE');
  const found = canSplit
    ? await new Splitter(parser, select).split(structuredClone(tree), limit).catch(() => undefined)
    : undefined;
  const split = found && found.pipelines.length <= MAX_PIPELINES ? found : await unsplit(bound, parser, args);
  const firstSteps = split.pipelines.map(({ steps }) => steps[0]);
  const facts = JSON.stringify([Object.values(tables).map(describeTable), firstSteps, split.final ? [] : columns]);
  const signature = createHash('sha256').update(facts).digest('base64url').slice(0, 22);
  const plan = { ...split, tables, columns, signature, notes: [] };
  return select.isExplained ? explained(plan, args) : plan;
}

/** What of its type shows in a query's rows. */
function describeTable(table: TableType): unknown {
  return columnsOf(table).map(({ name, type }) => [
    name,
    sqlOf(type),
    table.served.includes(name) && servingCasts(type).at(-1),
  ]);
}

/** The final task gets each table whole, and runs the query as it is. */
async function unsplit(
  { sql, tree, tables }: Bound,
  parser: Parser,
  { select, limit }: CompileArguments,
): Promise<Split> {
  const query = tree ?? (await parser.parse(select.sql));
  const names = tree ? new Set(usageOf(tree).tables.map(({ table_name: name }) => fold(name))) : Object.keys(tables);
  const pipelines: Pipeline[] = [];
  for (const name of names) {
    const all = `SELECT * FROM ${sqlName(name)}`;
    pipelines.push({ steps: [{ sql: all, output: { name, columns: await parser.describe(all) }, partitionBy: [] }] });
  }
  const final = {
    sql: shuffles(query) && !hasOrder(query) ? `${sql} ORDER BY ALL` : sql,
    unordered: pipelines.map(() => false),
    serialBecause: 'the query has a form that cannot be split',
  };
  return { pipelines, final, limit };
}
