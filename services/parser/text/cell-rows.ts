import type { CellColumn, CellRow, CellType, Header } from '../../core/analysis/cells.ts';
import { needsOf } from '../../core/job/job-plan.ts';
import { fold } from '../../lib/text/fold.ts';
import { isIsoDate, isIsoInstant } from '../../lib/text/iso-8601.ts';
import type { Reading } from '../reading.ts';
import type { Line } from './lines.ts';
import { CurrentRow } from './row.ts';

const FITS: Record<CellType, (text: string) => boolean> = {
  VARCHAR: () => true,
  BIGINT: (text) => /^-?\d{1,18}$/.test(text),
  digits: (text) => /^-?\d{1,18}$/.test(text),
  DOUBLE: (text) => /^-?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?$/.test(text),
  DATE: isIsoDate,
  TIME: (text) => /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?$/.test(text),
  TIMESTAMP: isIsoInstant,
};

/** The position of a field: by its exact name, or else by one that differs only in case. */
function columnOf(names: string[], field: string): number {
  return names.includes(field) ? names.indexOf(field) : names.findIndex((name) => fold(name) === fold(field));
}

/** Those that the job needs, and that neither these columns nor the object's address give. */
export function missingFields(names: string[], reading: Reading): string[] {
  const has = (name: string): boolean => columnOf(names, name) >= 0 || reading.fromAddress(name) !== undefined;
  return needsOf(reading.scope.job).filter((field) => !has(field) && !has(field.split('.')[0] as string));
}

/** Null for what is empty or marked so, and, with a note, for what does not fit the column's type. */
export function checkedCell(text: string | undefined, { name, type }: CellColumn, reading: Reading): string | null {
  if (!text) return null;
  if (!type || FITS[type](text)) return text;
  reading.note(`${name} that is no ${type === 'digits' ? 'number' : type}, read as null`);
  return null;
}

/** Hands the analysis the cells of one line as a row. */
export function cellRowTaker(
  header: Header,
  reading: Reading,
  nullText?: string,
): (cells: string[], line: Line) => void {
  const { columns } = header;
  const names = columns.map(({ name }) => name);
  const row = new CurrentRow(reading);
  const wanted = row.wanted.map((field) => columnOf(names, field));
  const picked = [...names.entries()].filter(([, name]) => row.picks?.(name));
  let current: string[] = [];
  const source: CellRow = {
    header,
    cell: (index) =>
      current[index] === nullText ? null : checkedCell(current[index], columns[index] as CellColumn, reading),
  };
  const jsonOf = (index: number): string => {
    const cell = source.cell(index);
    const type = columns[index]?.type;
    if (cell !== null && type === 'BIGINT') return String(BigInt(cell));
    return JSON.stringify(cell !== null && type === 'DOUBLE' ? Number(cell) : cell);
  };
  row.cells = source;
  row.isAllText = columns.every(({ type }) => type === undefined);
  reading.declare(header);
  return (cells, line) => {
    current = cells;
    for (const [index, column] of wanted.entries()) row.values[index] = column < 0 ? undefined : jsonOf(column);
    if (row.picks) row.fields = picked.map(([column, name]) => [name, jsonOf(column)]);
    reading.analyse(row, line.offset, line.bytes);
  };
}
