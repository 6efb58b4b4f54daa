import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Select } from '../../core/analysis/select.ts';
import { column, defineAnalysis, option, required, withDefault } from '../../core/plugin-api.ts';
import { MillError, messageOf } from '../../lib/errors.ts';
import { type Extraction, extractTables } from './extraction.ts';
import type { Inspection } from './inspect.ts';
import { type OlderFinding, olderPlan } from './older/plan.ts';
import { ARCHIVE_TABLES, TABLE_ITEMS } from './tables.ts';

const INSPECTION_SECONDS = 20;

export const sql = defineAnalysis({
  name: 'sql',
  summary: 'One SELECT over JSON, CSV, Parquet, logs, GDELT or web archives',
  result: `the query's. JSON, CSV, Parquet and logs are the table rows. The tables are ${Object.keys(TABLE_ITEMS).join(', ')}; DESCRIBE gives the columns of one`,
  example: "bucketmill run sql crawl/ --query 'SELECT status, count(*) AS n FROM records GROUP BY status'",
  reads: 'records' as 'records' | 'pages' | 'articles' | 'rows' | 'lines',
  options: {
    query: required(option.text('SELECT', "the query, in DuckDB's dialect; EXPLAIN before it says what runs where")),
    timeout: withDefault(
      option.custom('SECONDS', "how long one task's part of the query may run", parseTimeout),
      '3600',
    ),
    allFolders: option.switch('list and read key=value folders even where WHERE rules them out'),
  },
  async inspect({ query }) {
    const { inSandbox } = await import('./sandbox/sandbox.ts');
    const folder = await mkdtemp(join(tmpdir(), 'bucketmill-query-'));
    try {
      const found = await inSandbox('inspect', { query }, { folder, memoryBytes: 0, seconds: INSPECTION_SECONDS });
      return JSON.stringify({ ...found, now: new Date().toISOString() });
    } catch (error) {
      throw new MillError('usage', `spec.options.query: ${messageOf(error)}`);
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  },
  plan({ timeout, allFolders }, finding) {
    if (!finding) return { columns: [], map() {} };
    const found = JSON.parse(finding) as (Inspection & Pick<Select, 'now'>) | OlderFinding;
    if ('columns' in found) return olderPlan(found, timeout);
    const select = { ...found, seconds: timeout, prunesFolders: !allFolders };
    return { columns: [column.text('row')], ...extractionOf(select), select };
  },
});

/** A row of an archive is emitted as its table's name and its JSON. Any other item is emitted as it is. */
function extractionOf({ tables }: Select): Extraction {
  const wanted = Object.entries(tables).flatMap(([name, paths]): Parameters<typeof extractTables>[0] => {
    const table = ARCHIVE_TABLES[name];
    const isNamed = (title: string): boolean => paths?.some(([first]) => first === title) ?? true;
    return table ? [[name, table, Object.keys(table.columns).filter(isNamed)]] : [];
  });
  if (wanted.length > 0) return extractTables(wanted, (emit, table, row) => emit([table, JSON.stringify(row)]));
  return { reads: TABLE_ITEMS[Object.keys(tables)[0] as string], map: (item, emit) => emit([item as string]) };
}

function parseTimeout(text: string): number {
  if (Number(text) > 0 && Number(text) <= 1_000_000) return Number(text);
  throw new Error(`expected a number of seconds above 0 and up to 1000000, not ${JSON.stringify(text)}`);
}
