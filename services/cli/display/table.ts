import { eastAsianWidth } from 'get-east-asian-width';
import { printable } from '../../lib/text/printable.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { terminalWidth, wrap } from './terminal.ts';

const GAP = '  ';
/** A column that would be narrower than this is left out. The tight widths serve only if they let every column stay. */
const MIN_WIDTH = { header: 10, usual: { name: 22, prose: 28 }, tight: { name: 15, prose: 15 } };
const MAX_PADDED_WIDTH = 120;
const NUMBER = /^(-?[\d.]+(e[+-]?\d+)?)?$/;
/** Part of a number, a date or an id says nothing, or something false. */
const KEPT_WHOLE = /^[\da-f.:+TZ -]{0,40}$/;
const DIGEST = /^([\da-f]{32,64})?$/;
const URL_START = /^https?:\/\/(www\.)?/;
/** Columns that say what a row is about. */
const KEY_NAME = /^(url|path|status|src|dest)$/i;
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;

interface Column {
  /** With the header first. */
  cells: string[];
  fullWidth: number;
  width: number;
  tightWidth: number;
  /** Its share of the room that is left over. */
  weight: number;
  isNumeric: boolean;
  /** It is empty, or holds digests. */
  isDull: boolean;
}

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return sumOf([...text], (char) => (NO_WIDTH.test(char) ? 0 : eastAsianWidth(char.codePointAt(0) as number)));
}

function columnOf(name: string, values: string[], room: number): Column {
  const shown = (cell: string): string =>
    printable(
      cell
        .slice(0, 8 * room)
        .replaceAll('\n', '\\n')
        .replaceAll('\t', '\\t'),
    );
  const cells = [name, ...values].map(shown);
  const [nameWidth = 0, ...widths] = cells.map(widthOf);
  const valueWidth = widths.reduce((most, width) => Math.max(most, width), 0);
  const isProse = values.some((value) => value.slice(0, 200).split(/\s/).length > 5);
  const isWhole = values.every((value) => KEPT_WHOLE.test(value));
  const leastOf = ({ name, prose }: typeof MIN_WIDTH.usual): number => {
    const least = isWhole ? valueWidth : Math.min(valueWidth, isProse ? prose : name);
    return Math.min(room, Math.max(least, Math.min(nameWidth, MIN_WIDTH.header)));
  };
  return {
    cells,
    fullWidth: Math.max(nameWidth, valueWidth),
    width: leastOf(MIN_WIDTH.usual),
    tightWidth: leastOf(MIN_WIDTH.tight),
    weight: isProse ? 2 : 1,
    isNumeric: values.length > 0 && values.every((value) => NUMBER.test(value)),
    isDull: values.length > 0 && values.every((value) => DIGEST.test(value)),
  };
}

const totalWidth = (columns: Column[]): number => sumOf(columns, ({ width }) => width + GAP.length) - GAP.length;

/** The first, the last, and then those that best tell the rows apart for their width. */
function columnsThatFit(all: Column[], room: number): Column[] {
  const fitsWhole = totalWidth(all.map((column) => ({ ...column, width: column.fullWidth }))) <= room;
  const columns = fitsWhole || all.length < 4 ? all : all.filter(({ isDull }, index) => index === 0 || !isDull);
  if (totalWidth(columns) <= room) return columns;
  if (totalWidth(columns.map((column) => ({ ...column, width: column.tightWidth }))) <= room) {
    for (const column of columns) column.width = column.tightWidth;
    return columns;
  }
  const worth = ({ cells: [name = '', ...values], width }: Column): number =>
    Number(KEY_NAME.test(name)) * 100 + Math.log(new Set(values.filter(Boolean)).size || 1) / Math.sqrt(width);
  const middle = columns.slice(1, -1).sort((a, b) => worth(b) - worth(a));
  const kept: Column[] = [];
  for (const column of new Set([...columns.slice(0, 1), ...columns.slice(-1), ...middle]))
    if (totalWidth([...kept, column]) <= room) kept.push(column);
  return columns.filter((column) => kept.includes(column));
}

function widen(columns: Column[], room: number): void {
  const isCut = ({ width, fullWidth }: Column): boolean => width < fullWidth;
  for (let spare = room - totalWidth(columns); spare > 0 && columns.some(isCut); spare--) {
    const neediest = columns.filter(isCut).reduce((a, b) => (b.width / b.weight < a.width / a.weight ? b : a));
    neediest.width++;
  }
}

function fit(cell: string, { width, isNumeric }: Column): string {
  let text = widthOf(cell) > width ? cell.replace(URL_START, '…') : cell;
  if (widthOf(text) > width) {
    let used = 0;
    const chars = [...text];
    const end = chars.findIndex((char) => {
      used += widthOf(char);
      return used >= width;
    });
    text = `${chars.slice(0, end).join('')}…`;
  }
  const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
  return isNumeric ? padding + text : text + padding;
}

/** Rows under a header. To fit `room`, long cells are cut, and middle columns are left out and named. */
export function formatTable(header: string[], rows: string[][], room = terminalWidth()): string {
  const all = header.map((name, index) =>
    columnOf(
      name,
      rows.map((cells) => cells[index] ?? ''),
      room,
    ),
  );
  const columns = columnsThatFit(all, room);
  if (Number.isFinite(room)) widen(columns, room);
  // One huge cell must not pad every other row.
  else for (const column of columns) column.width = Math.min(column.fullWidth, MAX_PADDED_WIDTH);
  const cellOf = (column: Column, row: number): string => {
    const cell = column.cells[row] as string;
    return Number.isFinite(room) || widthOf(cell) <= column.width ? fit(cell, column) : cell;
  };
  const lines = [header, ...rows].map((_, row) =>
    columns
      .map((column) => cellOf(column, row))
      .join(GAP)
      .trimEnd(),
  );
  const leftOut = all.filter((column) => !columns.includes(column)).map(({ cells: [name] }) => name);
  if (leftOut.length > 0) {
    const names =
      leftOut.length > 12 ? `${leftOut.slice(0, 10).join(', ')} and ${leftOut.length - 10} more` : leftOut.join(', ');
    lines.push(...wrap(`(No room for ${names}.)`, room));
  }
  return lines.map((line) => `${line}\n`).join('');
}
