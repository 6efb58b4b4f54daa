import { create } from '@bufbuild/protobuf';
import { FORMATS } from '../core/formats/formats.ts';
import { cellsOfParquetRow } from '../core/formats/parquet-rows.ts';
import { shortened, textOfJson } from '../core/formats/shown-cells.ts';
import type { OutputPlan } from '../core/job/output-plan.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import { type Rows, type Table, TableSchema } from '../lib/messages.ts';
import { findRowEnd, splitRow } from '../lib/text/csv.ts';
import { JsonScanner, jsonToText } from '../lib/text/json-scanner.ts';
import { KiB } from '../lib/util/units.ts';
import { rowBytesOf } from './stretches.ts';

const MAX_BYTES = 256 * KiB;
const MAX_ROWS = 20;

/** The start of the result as a table, where it can be read as one. */
export async function firstRowsOf(attempt: WorkAttempt, output: OutputPlan, rows: Rows): Promise<Table | undefined> {
  const { row, container } = FORMATS[output.format];
  if (row === 'record' || (output.plan.query && container)) return undefined;
  let head = Buffer.alloc(0);
  for await (const chunk of rowBytesOf(attempt, { output, rows, aheadBytes: MAX_BYTES })) {
    head = Buffer.concat([head, chunk.subarray(0, MAX_BYTES - head.length)]);
    if (head.length === MAX_BYTES) break;
  }
  const [columns = [], ...found] = readTable(head, output).map(shortened);
  return create(TableSchema, { columns, rows: found.slice(0, MAX_ROWS).map((cells) => ({ cells })) });
}

/** The header, and then the rows. Those of a query bring their own header. */
function readTable(head: Buffer, { format, plan }: OutputPlan): string[][] {
  const names = plan.columns.map(({ name }) => name);
  const { row } = FORMATS[format];
  const delimiter = typeof row === 'object' ? row.delimiter : undefined;
  const lines: string[] = [];
  for (let at = 0; at < head.length && lines.length < MAX_ROWS + 2; ) {
    const style = { delimiter: delimiter?.charCodeAt(0) ?? 0, isLast: head.length < MAX_BYTES };
    const end = delimiter ? findRowEnd(head, at, head.length, style) : head.indexOf('\n', at) >>> 0;
    if (end < head.length || style.isLast) lines.push(head.toString('utf8', at, Math.min(end, head.length)));
    at = end + 1;
  }
  if (delimiter) return [...(plan.query ? [] : [names]), ...lines.map((line) => splitRow(line, delimiter))];
  if (row === 'line') return [[plan.query ? 'row' : names.join(' ')], ...lines.map((line) => [line])];

  if (row === 'cells') return [names, ...lines.map((line) => cellsOfParquetRow(line, plan.columns).map(textOfJson))];

  const scanner = new JsonScanner();
  const rows = lines
    .filter((line) => line[0] === '{')
    .map((line) => {
      const cells: string[] = [];
      scanner.each(line.replace(/,$/, ''), (name, json) => {
        if (plan.query) names[cells.length] = jsonToText(name);
        cells.push(textOfJson(json));
      });
      return cells;
    });
  return [names, ...rows];
}
