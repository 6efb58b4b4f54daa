import type { Column } from '../../core/analysis/analysis.ts';
import { JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import { linesOf } from '../../lib/text/lines.ts';
import { collect } from '../../lib/util/async.ts';
import type { Session } from '../../runtime/session.ts';
import { formatTable } from './table.ts';
import { print, say } from './terminal.ts';

/** Rows of JSON as a table. A query's columns, or those of a plugin on a mesh, are known only from the rows. */
export function formatRows(lines: string[], columns: Column[]): string {
  const scanner = new JsonScanner();
  const names = columns.map(({ name }) => name);
  const rows = lines.map((line) => {
    const cells: string[] = [];
    scanner.each(line, (name, json) => {
      names[cells.length] = jsonToText(name);
      const isList = json[0] === '[' && columns[cells.length]?.type.endsWith('[]');
      cells.push(isList ? JSON.parse(json).join(' ') : json === 'null' ? '' : jsonToText(json));
    });
    return cells;
  });
  return names.length > 0 ? formatTable(names, rows) : 'No rows.\n';
}

/** Shows up to `count` rows of a result in JSON Lines. One more than that says that there are others. */
export async function showFirstRows(
  { client }: Session,
  id: string,
  { columns, count }: { columns: Column[]; count: number },
): Promise<void> {
  const chunks = await collect(client.readResult({ id }));
  const lines = await collect(linesOf(chunks.map(({ data }) => data)));
  await print(formatRows(lines.slice(0, count), columns));
  if (lines.length > count)
    say(`These are the first ${count} rows; --limit N shows more, and -o FILE writes them all.`);
}
