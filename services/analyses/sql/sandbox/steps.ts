// Runs the parts of a plan. Each writes its rows to a file, as lines.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { LineFile } from '../../../core/shuffle/line-file.ts';
import { copyLines, type LineColumn, selectLines } from '../../../core/shuffle/line-sql.ts';
import { sqlName, sqlText } from '../../../lib/duckdb/database.ts';
import { NULL_COLUMN_TYPE } from '../plan/flows.ts';
import { cellName, cellNames } from '../plan/ordering.ts';
import { type Final, type Input, POSITION, type QueryPlan, type Step } from '../plan/query-plan.ts';
import { createViewsSql, type Part } from '../types/table-sql.ts';

const HASH = '$hash';

interface Common {
  plan: QueryPlan;
  /** The result is to be Parquet. */
  keepsTypes: boolean;
}

/** The first step of each pipeline, over one parse task's rows. Its `position` sorts as the task does in the input. */
export async function runScan(
  connection: DuckDBConnection,
  args: Common & { parts: Record<string, Part[]>; position: string; paths: string[] },
): Promise<void> {
  const { plan, parts, position, paths } = args;
  const views = Object.entries(plan.tables).map(([name, type]) => createViewsSql(name, type, parts[name] ?? []));
  await connection.run(`${views.join('')} SET VARIABLE ${sqlName(POSITION)} = ${sqlText(position)}`);
  for (const [index, { steps }] of plan.pipelines.entries())
    await connection.run(copySql(steps[0] as Step, args, paths[index] as string));
}

export async function runStep(
  connection: DuckDBConnection,
  args: Common & { pipeline: number; step: number; lines: LineFile; path: string },
): Promise<void> {
  const steps = args.plan.pipelines[args.pipeline]?.steps as Step[];
  const before = steps[args.step - 1] as Step;
  await connection.run(`CREATE VIEW ${sqlName((before.output as Input).name)} AS ${inputSql(before, args.lines)}`);
  await connection.run(copySql(steps[args.step] as Step, args, args.path));
}

/** Its inputs become tables, so that how the rows were cut into tasks cannot sway DuckDB's plan. */
export async function runFinal(
  connection: DuckDBConnection,
  args: Common & { inputs: LineFile[]; path: string },
): Promise<void> {
  const { plan, inputs, path } = args;
  const { sql, unordered } = plan.final as Final;
  for (const [name, type] of Object.entries(plan.tables)) await connection.run(createViewsSql(name, type, []));
  for (const [index, { steps }] of plan.pipelines.entries()) {
    const last = steps.at(-1) as Step;
    const name = sqlName((last.output as Input).name);
    await connection.run(`DROP VIEW IF EXISTS ${name};
      CREATE TABLE ${name} AS ${inputSql(last, inputs[index] as LineFile)} ${unordered[index] ? 'ORDER BY ALL' : ''}`);
  }
  const limit = plan.limit === undefined ? '' : `LIMIT ${plan.limit}`;
  const rows = `SELECT * FROM (${sql}) AS "$rows"(${cellNames(plan.columns.length).join(', ')}) ${limit}`;
  await connection.run(copySql({ sql: rows, partitionBy: [] }, args, path));
}

/** The hash of the key, if there is one; the columns; and a filler, so that no line is empty. */
function cellsOf({ output, partitionBy }: Step): LineColumn[] {
  const columns = (output as Input).columns.map(({ name, type }) => ({
    name,
    type: type === NULL_COLUMN_TYPE ? 'BOOLEAN' : type,
  }));
  return [...(partitionBy.length > 0 ? [{ name: HASH, type: 'UINTEGER' }] : []), ...columns, { type: 'TINYINT' }];
}

function inputSql(step: Step, { path, maxLineBytes }: LineFile): string {
  const cells = (step.output as Input).columns.map(({ name, type }) =>
    type === NULL_COLUMN_TYPE ? `NULL AS ${sqlName(name)}` : sqlName(name),
  );
  return `SELECT ${cells.join(', ')} FROM (${selectLines(path, cellsOf(step), maxLineBytes)})`;
}

function copySql(step: Step, { plan, keepsTypes }: Common, path: string): string {
  const { sql, output, partitionBy, order } = step;
  if (output) {
    const hash =
      partitionBy.length > 0 ? `, hash(${partitionBy.map(sqlName).join(', ')}) >> 32 AS ${sqlName(HASH)}` : '';
    return copyLines(`SELECT *${hash} FROM (${sql})`, cellsOf(step), path);
  }
  const key = order
    ? `hex(create_sort_key(${order.map(({ column, direction }) => `${column}, ${sqlText(direction)}`).join(', ')}))`
    : 0;
  const cells = plan.columns.map(
    ({ type }, index) => `coalesce(${jsonSql(cellName(index), keepsTypes ? undefined : type)}, 'null')`,
  );
  return `COPY (SELECT ${key}, ${cells.join(', ')} FROM (${sql})) TO ${sqlText(path)}
    (FORMAT csv, DELIMITER '\t', QUOTE '', ESCAPE '', HEADER false)`;
}

/** A cell as JSON with no tab or line end in it. With no type, as a string from which DuckDB can read it back. */
function jsonSql(cell: string, type: string | undefined): string {
  const asString = `to_json(${cell}::VARCHAR)::VARCHAR`;
  if (type === undefined) return asString;
  if (type === 'JSON') return `translate(${cell}::VARCHAR, chr(9) || chr(10) || chr(13), '   ')`;
  if (/^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BIGNUM)$/.test(type)) return `${cell}::VARCHAR`;
  if (/^DECIMAL\(\d+,\d+\)$/.test(type)) return `regexp_replace(${cell}::VARCHAR, '^(-?)\\.', '\\10.')`;
  if (type !== 'DOUBLE' && type !== 'FLOAT') return `to_json(${cell})::VARCHAR`;
  return `CASE WHEN isfinite(${cell}) THEN to_json(${type === 'FLOAT' ? `${cell}::VARCHAR::DOUBLE` : cell})::VARCHAR ELSE ${asString} END`;
}
