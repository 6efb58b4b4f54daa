// A result's cells as text for a person.
import { jsonToText } from '../../lib/text/json-scanner.ts';

const MAX_SHOWN_COLUMNS = 30;
const MAX_CHARACTERS = 200;

export const textOfJson = (json: string): string => (json === 'null' ? '' : jsonToText(json));

export function shortened(cells: string[]): string[] {
  return cells
    .slice(0, MAX_SHOWN_COLUMNS)
    .map((cell) => (cell.length > MAX_CHARACTERS ? `${cell.slice(0, MAX_CHARACTERS)}…` : cell).toWellFormed());
}
