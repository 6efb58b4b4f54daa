// DuckDB's errors speak of our views, which have only the columns that the query names.
import { fold } from '../../lib/text/fold.ts';
import type { TableShapes } from './types/shape.ts';

const MAX_LENGTH = 600;
const MAX_LISTED = 70;
const NO_COLUMN =
  /Referenced column "?([^\n]*?)"? (?:was )?not found|does not have a column named "([^\n]*?)"|Could not find key "([^\n]*?)" in struct|Referenced table "([^\n]*?)" not found/;

/** In one line. What follows a blank line quotes our own SQL around the user's. */
export function briefly(message: string): string {
  const [first = ''] = message.split(/\n\n|\s*Candidate functions:/);
  return first.replace(/\s+/g, ' ').trim().slice(0, MAX_LENGTH);
}

/** `notes` say why columns have the types that they do. */
export function describeMistake(message: string, { shapes, notes }: { shapes: TableShapes; notes: string[] }): string {
  const name = NO_COLUMN.exec(message)?.slice(1).find(Boolean);
  const isElsewhere = Object.values(shapes).some(({ names }) => names.some((each) => fold(each) === fold(name ?? '')));
  if (name === undefined || isElsewhere) return [briefly(message), ...notes.slice(0, 3)].join('; ');
  const lists = Object.entries(shapes).map(([table, shape]) => {
    const names = [...new Set([...shape.names, ...shape.folderNames])];
    const listed = names.slice(0, MAX_LISTED).join(', ') + (names.length > MAX_LISTED ? ' and more' : '');
    const isNumbered = names[0] === 'column0' && names[1] === 'column1';
    const title = table === 'events' ? "events is GDELT's table (your own events are the table rows), and" : table;
    return `${title} has ${listed || 'no columns'}${isNumbered ? ' (--columns names them, and --header yes takes the first row)' : ''}`;
  });
  return [`the column ${JSON.stringify(name)} is not found`, ...lists].join('; ');
}
