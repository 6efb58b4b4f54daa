import { isUtf8 } from 'node:buffer';
import type { CellRow } from '../../core/analysis/cells.ts';
import { type Article, GKG_COLUMNS, GKG_NAME_COLUMNS } from '../../core/analysis/items.ts';
import { GKG_2 } from '../../core/content/gdelt-tables.ts';
import { BadItem } from '../../lib/errors.ts';
import { DELIMITERS, findRowEnd, isEmptyRow, splitRow } from '../../lib/text/csv.ts';
import { keepsDate } from '../archive/filters.ts';
import { Span } from '../bytes/span.ts';
import { MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import { describeContent } from '../content-guess.ts';
import type { Reading } from '../reading.ts';
import { describeGdelt, gdeltFormat, recogniseGdelt } from './gdelt-rows.ts';
import type { HeadLine } from './head-lines.ts';
import { decodeSlice, type Line, type TextFormat } from './lines.ts';

const DATE = GKG_COLUMNS.indexOf('DATE');
/** Up to AllNames. The columns after it are often empty, and editors drop them. */
const MIN_FIELDS = 24;
const TABS = REGIONS.slots.start >> 2;
const MAX_TABS = 32;
const NAMES = REGIONS.links.start >> 2;
const QUOTE = 0x22;
const NAME_COLUMNS = new Map(
  GKG_COLUMNS.map((title, index) => [title, { index, hasPositions: GKG_NAME_COLUMNS.withPositions.includes(title) }]),
);
const STAMP = /^(\d{4})-?(0[1-9]|1[0-2])-?(0[1-9]|[12]\d|3[01])(?:\d{6}|[T ][\d:.]+Z?)?$/;

interface FirstRow {
  delimiter: string;
  offset: number;
}

function isHeader(cells: string[]): boolean {
  return cells.length >= MIN_FIELDS && /date$/i.test(cells[DATE]?.trim() ?? '');
}

/** Finds the first row, and with it the delimiter: GDELT writes tabs, and spreadsheets what they like. */
function findFirstRow(lines: HeadLine[], delimiters: string[]): FirstRow | undefined {
  for (const { text, offset } of lines) {
    for (const delimiter of delimiters) {
      const cells = splitRow(text, delimiter);
      const isRow = cells.length >= MIN_FIELDS && /^\d{14}-/.test(cells[0]?.trim() ?? '');
      const hasShape = cells.length === GKG_COLUMNS.length && STAMP.test(cells[DATE]?.trim() ?? '');
      if (isRow || hasShape || (isHeader(cells) && cells.length <= MAX_TABS)) return { delimiter, offset };
    }
  }
  // A file that is cut within its first row is damaged, not of another kind.
  return /^\d{14}-T?\d+\t/.test(lines[0]?.text ?? '') ? { delimiter: '\t', offset: 0 } : undefined;
}

/** A folder of downloads holds all the tables. */
const GLOBS: Record<string, string> = {
  gkg: "'FOLDER/*.gkg.*'",
  events: "'FOLDER/*.export.*'",
  mentions: "'FOLDER/*.mentions.*'",
};

/** Any file of GDELT whose table every output of the job can take. Only `sql` takes others than the GKG of GDELT 2. */
export function articleFormat(lines: HeadLine[], reading: Reading): TextFormat {
  const { options, outputs } = reading.scope.job;
  const delimiters = options.delimiter ? [options.delimiter] : ['\t', ...DELIMITERS];
  const first = findFirstRow(lines, delimiters);
  const other = first ? undefined : recogniseGdelt(lines, delimiters);
  if (!first && !other) {
    const content = describeContent(Buffer.from(lines.map(({ text }) => text).join('\n')));
    throw reading.unreadable(`is not a ${outputs[0].plan.select ? 'file of GDELT' : 'GDELT GKG file'}: ${content}`);
  }
  const table = other?.layout.table ?? GKG_2.table;
  const unable = other && outputs.find(({ plan }) => !plan.select);
  if (unable) {
    const need = `${unable.analysis.name} needs GDELT 2's GKG files (*.gkg.csv, ${GKG_COLUMNS.length} columns), so name only ${GLOBS.gkg}`;
    throw reading.unreadable(`looks like ${describeGdelt(other.layout)}; ${need}`);
  }
  if (outputs.every(({ plan }) => plan.select && !(table in plan.select.tables))) {
    const kind = other ? describeGdelt(other.layout) : "GDELT's GKG, which sql reads as the table gkg";
    const [wanted = ''] = Object.keys(outputs[0].plan.select?.tables ?? {});
    const narrow = `narrow the input with a glob${wanted in GLOBS ? `, such as ${GLOBS[wanted]}` : ''}`;
    throw reading.unreadable(`looks like ${kind}; query that table, or ${narrow}`);
  }
  return other ? gdeltFormat(other, reading) : gkgFormat(first as FirstRow, reading);
}

/** GDELT's Global Knowledge Graph. Tabs are found with SIMD, and only the date becomes a string. */
function gkgFormat(first: FirstRow, reading: Reading): TextFormat {
  const { bytes, words, kernels } = reading.scope.workspace;
  const keeps = keepsDate(reading.scope.job.options);
  const isTabbed = first.delimiter === '\t';
  const current = { line: undefined as unknown as Line, cells: [] as string[], fields: 0, stamp: '', isKept: true };
  const startOf = (index: number): number => (index === 0 ? current.line.start : (words[TABS + index] as number) + 1);
  const endOf = (index: number): number =>
    index + 1 < current.fields ? (words[TABS + index + 1] as number) : current.line.end;
  const cell = (index: number): string => {
    if (!isTabbed) return current.cells[index] ?? '';
    if (index < 0 || index >= current.fields) return '';
    const text = decodeSlice(reading, startOf(index), endOf(index));
    // GDELT quotes nothing, but a spreadsheet quotes a cell that has a comma.
    return text[0] === '"' ? (splitRow(text, '\t')[0] as string) : text;
  };
  const name = new Span(reading.scope.workspace);
  const article: Article & { day: string; cells: CellRow } = {
    day: '',
    cells: { header: GKG_2, cell: (index) => (index === 0 ? article.day : cell(index - 1).trim()) },
    column: (title) => cell(GKG_COLUMNS.indexOf(title)).trim(),
    names(title, visit) {
      const { index, hasPositions } = NAME_COLUMNS.get(title) ?? { index: -1, hasPositions: false };
      let start = startOf(index);
      let end = endOf(index);
      const isAsWritten = isTabbed && index >= 0 && index < current.fields && bytes[start] !== QUOTE;
      if (!isAsWritten || !(kernels.isAscii(start, end) || isUtf8(bytes.subarray(start, end)))) {
        start = REGIONS.bodyB.start;
        end = start + bytes.utf8Write(cell(index), start, MAX_ITEM_BYTES);
      }
      const count = kernels.splitNames(start, end, hasPositions, NAMES * 4);
      for (let slot = NAMES; slot < NAMES + count * 2; slot += 2) {
        name.start = words[slot] as number;
        name.end = words[slot + 1] as number;
        visit(name);
      }
    },
  };

  /** A spreadsheet takes DATE for a number and rewrites it, as 2.01502E+13 or the like. The record's id starts with the same time. */
  function stampOf(date: string): string {
    if (date === current.stamp || STAMP.test(date.trim()) || !/^\d[\d\s.,]{4,}(e\+?13)?$/i.test(date)) return date;
    reading.note('DATE that a spreadsheet rewrote, read from the record id');
    return /^\d{14}(?=-)/.exec(cell(0))?.[0] ?? date;
  }

  /** Rows that are not articles, and are not damage either. */
  function isPassedOver({ start, end, offset }: Line): boolean {
    const cells = splitRow(bytes.utf8Slice(start, end), first.delimiter);
    if (isEmptyRow(cells)) return true;
    const isTitle = offset < first.offset && !/^\d{14}-/.test(cells[0] as string);
    if (isTitle || isHeader(cells)) reading.note('header or title line, passed over');
    return isTitle || isHeader(cells);
  }

  return {
    canSplit: true,
    findEnd: isTabbed
      ? (start, end) => kernels.splitLine(start, end, TABS * 4, MAX_TABS)
      : (start, end, isLast) => findRowEnd(bytes, start, end, { delimiter: first.delimiter.charCodeAt(0), isLast }),
    take(line) {
      current.line = line;
      if (!isTabbed) current.cells = splitRow(decodeSlice(reading, line.start, line.end), first.delimiter);
      const fields = isTabbed ? (words[TABS] as number) + 1 : current.cells.length;
      current.fields = fields;
      const isPadded =
        fields > GKG_COLUMNS.length && fields <= MAX_TABS && cell(fields - 1) === '' && cell(GKG_COLUMNS.length) === '';
      const isWhole =
        fields === GKG_COLUMNS.length ||
        isPadded ||
        (fields >= MIN_FIELDS && fields < GKG_COLUMNS.length && line.isTerminated);
      const stamp = isWhole ? stampOf(cell(DATE)) : '';
      if (stamp !== current.stamp || stamp === '') {
        const date = STAMP.exec(stamp.trim());
        if (!date && isPassedOver(line)) return;
        if (!isWhole) throw new BadItem(`the row has ${fields} fields, not ${GKG_COLUMNS.length}`);
        if (!date) throw new BadItem(`the row's DATE is ${JSON.stringify(stamp.slice(0, 30))}, not YYYYMMDDHHMMSS`);
        current.stamp = stamp;
        article.day = date.slice(1, 4).join('-');
        current.isKept = keeps?.(stamp.replace(/\D/g, '')) ?? true;
      }
      if (current.isKept) reading.analyse(article, line.offset, line.bytes);
      else reading.pass();
    },
  };
}
