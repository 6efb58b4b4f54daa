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
  const rows = lines.slice(0, count).map((line) => {
    const cells: string[] = [];
    scanner.each(line, (_, json) => {
      const isList = columns[cells.length]?.type.endsWith('[]');
      cells.push(isList ? JSON.parse(json).join(' ') : json === 'null' ? '' : jsonToText(json));
    });
    return cells;
  });
  await print(
    formatTable(
      columns.map(({ name }) => name),
      rows,
    ),
  );
  if (lines.length > count) say(`These are the first ${count} rows; -o FILE writes them all.`);
}
