import type { Select } from '../../../core/analysis/select.ts';
import { sqlText } from '../../../lib/duckdb/database.ts';
import { fold } from '../../../lib/text/fold.ts';
import { columnsOf, leavesOf } from '../types/value-type.ts';
import type { QueryPlan, Step } from './query-plan.ts';

const COLUMNS = ['runs_on', 'does', 'sql'].map((name) => ({ name, type: 'VARCHAR' }));

type Line = [runsOn: string, does: string, sql: string];

/** A plan whose result says what this one does, and where. */
export function explained(
  plan: QueryPlan,
  { select, limit }: { select: Select; limit: number | undefined },
): QueryPlan {
  const steps = plan.pipelines.flatMap(({ steps }) =>
    steps.map(
      (step, number): Line => [number === 0 ? 'parsers' : `aggregators, round ${number}`, describeStep(step), step.sql],
    ),
  );
  const lines = [...readingLines(plan, select), ...steps, ...closingLines(plan)];
  const values = lines.map((line) => `(${line.map((cell) => sqlText(cell.replace(/\s*\n\s*/g, ' '))).join(', ')})`);
  const final = { sql: `VALUES ${values.join(', ')}`, unordered: [], serialBecause: 'it is a list' };
  return { ...plan, pipelines: [], final, columns: COLUMNS, limit };
}

function readingLines({ tables }: QueryPlan, { tables: paths, conditions, prunesFolders }: Select): Line[] {
  const lines: Line[] = [];
  for (const [name, table] of Object.entries(tables)) {
    const keys = table.folders
      .map((folder) => fold(folder.name))
      .filter((key) => !table.fields.some((field) => fold(field.name) === key));
    const onFolders = conditions.filter(
      ({ columns }) => prunesFolders && columns.every((column) => keys.includes(column)),
    );
    if (onFolders.length > 0)
      lines.push(['listers', 'leave out the folders that fail', onFolders.map(({ sql }) => sql).join(' AND ')]);
    const read = columnsOf(table).flatMap(({ name: column, type }) =>
      paths[name] ? [...leavesOf(type, [column])].map(([, path]) => path.join('.')) : column,
    );
    lines.push(['parsers', `read ${read.length > 0 ? 'these columns' : 'no column'} of ${name}`, read.join(', ')]);
    const bounded = conditions.filter((each) => each.boundsSql && name === 'rows' && !onFolders.includes(each));
    if (bounded.length > 0)
      lines.push([
        'parsers',
        'in Parquet, skip the row groups whose statistics rule out',
        bounded.map(({ sql }) => sql).join(' AND '),
      ]);
  }
  return lines;
}

function describeStep({ output, partitionBy, order }: Step): string {
  if (!output) return `give the result's rows, ${order ? 'sorted' : 'in input order'}`;
  return `give ${output.name}, ${partitionBy.length > 0 ? `partitioned by ${partitionBy.join(', ')}` : 'for one aggregator'}`;
}

function closingLines({ final, pipelines }: QueryPlan): Line[] {
  const writing: Line = [
    'publishers',
    pipelines[0]?.steps.at(-1)?.order ? 'merge the sorted rows, and write the file' : 'write the file',
    '',
  ];
  if (!final) return [writing];
  const cores = final.serialBecause ? `on one core, because ${final.serialBecause}` : 'on all its cores';
  return [['one aggregator', `gives the result's rows, ${cores}`, final.sql], writing];
}
