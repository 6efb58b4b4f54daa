import type { Column } from '../../lib/analysis/analysis.ts';
import { jsonToText } from '../../lib/formats/json.ts';
import { collect } from '../../lib/util/async.ts';
import { JsonScanner } from '../../parser/text/json.ts';
import type { Session } from '../session.ts';
import { formatTable, print, say } from './terminal.ts';

/** Shows up to `count` rows of a result in JSON Lines. One more than that says that there are others. */
export async function showFirstRows(
  { client }: Session,
  id: string,
  { columns, count }: { columns: Column[]; count: number },
): Promise<void> {
  const chunks = await collect(client.readResult({ id }));
  const lines = Buffer.concat(chunks.map(({ data }) => data))
    .toString()
    .split('\n')
    .slice(0, -1);
  const scanner = new JsonScanner();
  // A query's columns, or those of a plugin on a mesh, are known only from its rows.
  const names = columns.map(({ name }) => name);
  const rows = lines.slice(0, count).map((line) => {
    const cells: string[] = [];
    scanner.each(line, (name, json) => {
      names[cells.length] = jsonToText(name);
      const isList = columns[cells.length]?.type.endsWith('[]');
      cells.push(isList ? JSON.parse(json).join(' ') : json === 'null' ? '' : jsonToText(json));
    });
    return cells;
  });
  await print(names.length > 0 ? formatTable(names, rows) : 'No rows.\n');
  if (lines.length > count) say(`These are the first ${count} rows; -o FILE writes them all.`);
}
