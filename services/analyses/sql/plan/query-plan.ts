// What runs where. One task makes the plan from the types of all the rows, and stores it as JSON for every other.
import type { OutputPlan } from '../../../core/job/output-plan.ts';
import type { JobContext } from '../../../core/work-store/job-context.ts';
import type { SqlColumn } from '../syntax/parser.ts';
import type { TableType } from '../types/value-type.ts';

/** The rows that one step hands to the next, under the name by which that reads them. */
export interface Input {
  name: string;
  columns: SqlColumn[];
}

/** SQL that each of many tasks runs over its own share of the rows. */
export interface Step {
  sql: string;
  /** Left out if its rows are the result's. */
  output?: Input;
  /** Rows that agree in these columns meet in one task of the next step. With none, that is the final task. */
  partitionBy: string[];
  /** For the result's rows: terms of ORDER BY, if they are not in input order. */
  order?: OrderTerm[];
}

export interface OrderTerm {
  column: string;
  /** Such as `ASC NULLS LAST`. */
  direction: string;
}

/** Parsers run the first step, and each other is a round. */
export interface Pipeline {
  steps: Step[];
}

/** What cannot be split. One task runs it, over the last rows of each pipeline. */
export interface Final {
  sql: string;
  /** For each pipeline, whether its rows come in an order that some setting could change. */
  unordered: boolean[];
  /** Why it must keep to one core, if it must. */
  serialBecause?: string;
}

export interface QueryPlan {
  tables: Record<string, TableType>;
  pipelines: Pipeline[];
  final?: Final;
  /** The result's. A step or the final task gives them as `c0`, `c1` and so on. */
  columns: SqlColumn[];
  limit?: number;
  /** Equal for two plans under which a parser does the same. */
  signature: string;
  notes: string[];
}

/** The column by which rows can be put back in input order, and the variable that holds its start in a task. */
export const POSITION = '$position';

const plans = new WeakMap<JobContext['files'], Map<number, QueryPlan>>();

export async function readQueryPlan({ files }: JobContext, output: number): Promise<QueryPlan> {
  const known = plans.get(files) ?? new Map<number, QueryPlan>();
  plans.set(files, known);
  if (!known.has(output)) known.set(output, JSON.parse((await files.readManifest(`query-${output}`)).queryPlan));
  return known.get(output) as QueryPlan;
}

/** The output as publishers see it: rows in known columns, like those of any analysis. */
export function resultOf(output: OutputPlan, { columns, limit }: QueryPlan): OutputPlan {
  const isTyped = output.format === 'parquet';
  const typed = columns.map(({ name, type }) => ({ name, type: 'json' as const, sqlType: isTyped ? type : undefined }));
  return { ...output, plan: { columns: typed, map() {} }, options: { ...output.options, limit } };
}

/** The job, with `resultOf` the given outputs where they are queries. */
export async function withQueryResults(job: JobContext, wanted = [...job.outputs.keys()]): Promise<JobContext> {
  const outputs = [...job.outputs] as JobContext['outputs'];
  for (const index of wanted) {
    const output = outputs[index] as OutputPlan;
    if (output.plan.select) outputs[index] = resultOf(output, await readQueryPlan(job, index));
  }
  return { ...job, outputs };
}
