import { needsOf } from '../../core/job/job-plan.ts';
import { BadItem } from '../../lib/errors.ts';
import { findRowEnd, isEmptyRow, splitRow } from '../../lib/text/csv.ts';
import { fold, uniqueNames } from '../../lib/text/fold.ts';
import { describeContent } from '../content-guess.ts';
import type { Reading } from '../reading.ts';
import { cellRowTaker, missingFields } from './cell-rows.ts';
import { batchTakerFor } from './csv-batches.ts';
import { type Dialect, dialectsOf } from './csv-dialect.ts';
import { findHeader, namedWidth } from './csv-header.ts';
import { decodeSlice, type TextFormat } from './lines.ts';

/** An empty cell is null. */
export function csvFormat(head: Buffer, reading: Reading): TextFormat {
  const { bytes } = reading.scope.workspace;
  const { options } = reading.scope.job;
  const readings = dialectsOf(head, options).map((each) => ({ dialect: each, ...findHeader(each, options) }));
  const {
    dialect,
    row: header,
    note,
  } = readings.find((each) => each.row && !each.note) ?? (readings[0] as (typeof readings)[0]);
  const written = header?.cells.map((name) => name.trim()) ?? [];
  const body = dialect.rows.filter(({ offset }) => offset > (header?.offset ?? -1));
  // A spreadsheet pads every row with empty cells, which are no columns.
  const filled = body.filter(({ cells }) => cells.length <= written.length).map(namedWidth);
  const minWidth = options.columns?.length ?? (header ? namedWidth(header) : dialect.width);
  const width = Math.max(minWidth, ...(options.columns ? [] : filled));
  const names = uniqueNames(options.columns ?? Array.from({ length: width }, (_, index) => written[index] ?? ''));
  checkNeeds({ names, written, head }, reading);

  const table = { table: 'rows', columns: names.map((name) => ({ name })) };
  const take = cellRowTaker(table, reading, options.null);
  const split = splitter(dialect, reading);
  const ending = { ...dialect, delimiter: dialect.delimiter.charCodeAt(0), isLast: false };
  const firstOffset = header?.offset ?? dialect.rows[0]?.offset ?? 0;
  const repeatsHeader = (cells: string[]): boolean =>
    cells.length >= minWidth && cells.every((cell, index) => isSameName(cell, written[index] ?? ''));
  return {
    canSplit: true,
    findEnd(start, end, isLast) {
      ending.isLast = isLast;
      return findRowEnd(bytes, start, end, ending);
    },
    takeMany: batchTakerFor({ header: table, written, dialect, firstOffset }, reading),
    take(line) {
      const cells = split(decodeSlice(reading, line.start, line.end));
      if (line.offset === firstOffset && note) reading.note(note);
      if (isEmptyRow(cells) || line.offset === header?.offset) return;
      if (line.offset < firstOffset) return reading.note('title line above the header, passed over');
      if (header && repeatsHeader(cells)) return reading.note('repeated header row, passed over');
      if (cells.length < minWidth || (cells.length > width && namedWidth({ cells }) > width)) {
        const standard = options.columns ? '--columns names' : header ? 'the header has' : 'the first rows have';
        throw new BadItem(`the row has ${cells.length} cells, and ${standard} ${width}`);
      }
      take(cells, line);
    },
  };
}

function isSameName(cell: string, name: string): boolean {
  const trimmed = cell.trim();
  return trimmed.length === name.length && fold(trimmed) === fold(name);
}

/** A file's start may have no quote within a cell, and so not show how one is escaped. */
function splitter(dialect: Dialect, reading: Reading): (row: string) => string[] {
  const { delimiter, skipsSpaces } = dialect;
  let strays = 0;
  const style = { escape: dialect.escape, skipsSpaces, onStray: () => strays++ };
  const isSettled = dialect.escape !== undefined || reading.scope.job.options.escape !== undefined;
  return (row) => {
    strays = 0;
    const cells = splitRow(row, delimiter, style);
    if (strays === 0 || isSettled || !row.includes('\\"')) return cells;
    strays = 0;
    const escaped = splitRow(row, delimiter, { ...style, escape: '\\' });
    if (strays > 0) return cells;
    reading.note('row with \\" in a quoted cell, read as a quote (--escape settles it)');
    return escaped;
  };
}

function checkNeeds({ names, written, head }: { names: string[]; written: string[]; head: Buffer }, reading: Reading) {
  const needs = needsOf(reading.scope.job);
  const twice = needs.find((field) => written.indexOf(field) !== written.lastIndexOf(field));
  if (twice && !reading.scope.job.options.columns)
    throw reading.unreadable(`has two columns called ${twice}; rename one of them, or pass --columns`);
  const missing = missingFields(names, reading).join(', ');
  if (!missing) return;
  if (names.length === 1) {
    const problem = `is not JSON, Parquet, or CSV with the columns ${needs.join(', ')} (--delimiter names its delimiter)`;
    throw reading.unreadable(`${problem}: ${describeContent(head)}`);
  }
  const seen = JSON.stringify(names.slice(0, 12).map((name) => name.slice(0, 30)));
  throw reading.unreadable(
    `has no column ${missing}: its columns seem to be ${seen}. Check --field and --keep, or pass --delimiter, --header or --columns`,
  );
}
