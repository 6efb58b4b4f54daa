// Whether a CSV file has a header, and which row it is.
import type { CommonOptions } from '../../core/job/common-options.ts';
import { isMissingMark } from '../../lib/text/csv.ts';
import { fold } from '../../lib/text/fold.ts';
import type { Dialect, HeadRow } from './csv-dialect.ts';

const MAX_TITLES = 50;
const USUAL_SHARE = 0.9;
const YEAR = /^(18|19|20)\d\d$/;

/** What a cell may look like that a column's name hardly does. */
const KINDS = [
  /^[-+]?[$€£]?(\d[\d,.]*|\.\d+)([eE][-+]?\d+)?%?$/,
  /^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}\b|^\d\d?:\d\d/,
  /^(true|false)$/i,
  /^[a-z][a-z0-9+]*:\/\/|^[^\s@]+@[^\s@]+\.\w+$/i,
  /^\{.*\}$|^\[.*\]$/s,
  /^(?=.*\d)[0-9a-f-]{16,}$/i,
];

/** `unclear` is taken for a header, since most files have one. */
type Verdict = 'header' | 'data' | 'unclear';

export interface FoundHeader {
  /** Left out if the file has none. What stands above it is a title. */
  row?: HeadRow;
  /** For the report, when the reading was a guess. */
  note?: string;
}

export function findHeader({ rows, width }: Dialect, options: Pick<CommonOptions, 'header' | 'columns'>): FoundHeader {
  const [top] = rows;
  if (options.header === 'no' || !top) return {};
  const filledWidth = Math.max(...rows.filter(({ cells }) => cells.length === width).map(namedWidth));
  const position = Math.max(
    0,
    rows.slice(0, MAX_TITLES).findIndex((row) => !isTitle(row, { width, filledWidth })),
  );
  const row = rows[position] as HeadRow;
  const verdict = judge(row, rows.slice(position + 1));
  // Rows that lack cells, under a header that has them all.
  if (
    verdict !== 'header' &&
    top.cells.length > width &&
    namedWidth(top) > width &&
    judge(top, rows.slice(1)) !== 'data'
  )
    return { row: top };
  if (options.header === 'yes') return { row: verdict === 'data' && namedWidth(top) > 1 ? top : row };
  if (options.columns) {
    const isSame = options.columns.every((name, index) => fold(name) === fold(row.cells[index]?.trim() ?? ''));
    return verdict === 'header' || isSame ? { row } : {};
  }
  if (verdict === 'header') return { row };
  if (verdict === 'unclear')
    return { row, note: 'file whose first row may be data, read as its header (--header yes or no settles it)' };
  if (position > 0 && namedWidth(top) > 1 && judge(top, rows.slice(1)) === 'header') return { row: top };
  return {
    note: 'file with no header, read as CSV whose columns are column0, column1 and so on (see --columns and --header)',
  };
}

/** Less the empty cells at its end. */
export function namedWidth({ cells }: Pick<HeadRow, 'cells'>): number {
  return cells.findLastIndex((cell) => cell.trim() !== '') + 1;
}

/** A spreadsheet pads a title with empty cells. */
function isTitle(row: HeadRow, { width, filledWidth }: { width: number; filledWidth: number }): boolean {
  const named = namedWidth(row);
  if (named > width) return true;
  return row.cells.length < width ? named < filledWidth : named * 2 <= filledWidth && named < filledWidth;
}

const kindOf = (cell: string): number => KINDS.findIndex((kind) => kind.test(cell));

function judge({ cells: first }: HeadRow, others: HeadRow[]): Verdict {
  const names = first.map((cell) => cell.trim());
  const body = others
    .map(({ cells }) => cells.map((cell) => cell.trim()))
    .filter((cells) => cells.some((cell, index) => fold(cell) !== fold(names[index] ?? '')));
  const verdicts = names.map((name, index) =>
    judgeColumn(
      name,
      body.map((cells) => cells[index] ?? '').filter((cell) => !isMissingMark(cell)),
    ),
  );
  if (verdicts.includes('header')) return verdicts.includes('data') ? 'unclear' : 'header';
  return verdicts.includes('data') && !hasNumberedColumns(names, body) ? 'data' : 'unclear';
}

function judgeColumn(name: string, values: string[]): Verdict {
  if (isMissingMark(name)) return 'unclear';
  const own = kindOf(name);
  const kinds = values.map(kindOf).filter((kind) => kind >= 0);
  const isTyped = kinds.length > 0 && kinds.length >= values.length * USUAL_SHARE;
  if (own < 0) {
    if (isTyped) return 'header';
    // A name is seldom among its own values.
    const repeats = values.filter((value) => value === name).length;
    return repeats >= Math.min(2, Math.max(1, values.length / 5)) ? 'data' : 'unclear';
  }
  if (values.length > 0 && !kinds.includes(own)) return isTyped ? 'header' : 'unclear';
  const isYearOverOthers = YEAR.test(name) && values.length > 0 && !values.some((value) => YEAR.test(value));
  return isYearOverOthers ? 'unclear' : 'data';
}

/** As in `country,2019,2020`, or the `0,1,2` of pandas. */
function hasNumberedColumns(names: string[], body: string[][]): boolean {
  const isNumbered = (cells: string[]): boolean => {
    const numbers = cells.filter((cell) => kindOf(cell) >= 0);
    const counts =
      numbers.every((cell, index) => cell === String(index)) && numbers.length === cells.filter(Boolean).length;
    const rises = numbers.every((cell, index) => YEAR.test(cell) && cell > (numbers[index - 1] ?? ''));
    return numbers.length >= 2 && (counts || rises);
  };
  return isNumbered(names) && !body.some(isNumbered);
}
