// How a CSV file was saved. It is settled from the file's start and the flags, so every split and every query agree.
import type { CommonOptions } from '../../core/job/common-options.ts';
import { findRowEnd, isEmptyRow, type Quoting, splitRow } from '../../lib/text/csv.ts';
import { decodeUnlabelled } from '../../lib/text/decode.ts';
import { HEAD_BYTES } from './head-lines.ts';

/** Of several that fit equally well, the first is taken: a comma is also a decimal mark, and a bar joins lists. */
const LIKELIEST_FIRST = ['\t', ';', ',', '|'];
const MAX_ROWS = 200;
const USUAL_SHARE = 0.9;

export interface HeadRow {
  cells: string[];
  offset: number;
}

export interface Dialect extends Quoting {
  delimiter: string;
  /** The first rows that hold something, but for a `sep=` line. */
  rows: HeadRow[];
  /** How many cells most of them have. */
  width: number;
}

interface Trial extends Dialect {
  /** The rows of that width, less the cells that were not closed. */
  score: number;
}

/** The one that fits best, and any that fit nearly as well. */
export function dialectsOf(head: Buffer, options: Pick<CommonOptions, 'delimiter' | 'escape'>): Dialect[] {
  const [sepLine = '', declared] =
    /^(?:\xef\xbb\xbf)?"?sep=([\t -~])"?[,;\t]*\r?\n/i.exec(head.toString('latin1', 0, 200)) ?? [];
  const chosen = options.delimiter ?? declared;
  const guessedEscapes = head.includes('\\"') ? [undefined, '\\'] : [undefined];
  const escapes = options.escape ? [options.escape === '"' ? undefined : options.escape] : guessedEscapes;
  const trials = (chosen ? [chosen] : LIKELIEST_FIRST.filter((each) => each === ',' || head.includes(each))).flatMap(
    (delimiter) => escapes.map((each) => tryDialect(head, sepLine.length, { delimiter, escape: each })),
  );
  const tables = trials.filter(({ width }) => width > 1);
  const ranked = (
    tables.length > 0 ? tables : trials.filter(({ delimiter }) => delimiter === (chosen ?? ','))
  ).toSorted((a, b) => b.score - a.score);
  const best = (ranked[0] as Trial).score;
  return ranked.filter(({ score }) => score >= best - Math.max(1, best * (1 - USUAL_SHARE)));
}

function tryDialect(head: Buffer, start: number, style: { delimiter: string; escape?: string }): Trial {
  const plain = splitHead(head, start, style);
  const later = plain.rows.flatMap(({ cells }) => cells.slice(1)).filter((cell) => cell !== '');
  const spaced = later.filter((cell) => cell[0] === ' ').length;
  const skipsSpaces = spaced > 0 && spaced >= later.length * USUAL_SHARE && style.delimiter !== ' ';
  const { rows, strays } = skipsSpaces ? splitHead(head, start, { ...style, skipsSpaces }) : plain;
  const width = usualWidth(rows);
  const score = rows.filter(({ cells }) => cells.length === width).length - strays;
  return { ...style, skipsSpaces, rows, width, score };
}

/** Lines with no delimiter that stand above all the others are titles, unless they are most of the file. */
function usualWidth(rows: HeadRow[]): number {
  const titles = Math.max(
    0,
    rows.findIndex(({ cells }) => cells.length > 1),
  );
  const body = rows.length - titles >= Math.min(titles, 2) ? rows.slice(titles) : rows;
  const counts = new Map<number, number>();
  for (const { cells } of body) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  return [...counts].sort(([a, aCount], [b, bCount]) => bCount - aCount || (titles > 0 ? a - b : b - a))[0]?.[0] ?? 1;
}

function splitHead(head: Buffer, start: number, style: Quoting & { delimiter: string }) {
  const found = { rows: [] as HeadRow[], strays: 0 };
  const isWhole = head.length < HEAD_BYTES;
  const ending = { ...style, delimiter: style.delimiter.charCodeAt(0), isLast: true };
  const splitting = { ...style, onStray: () => found.strays++ };
  for (let offset = start; offset < head.length && found.rows.length < MAX_ROWS; ) {
    const end = findRowEnd(head, offset, head.length, ending);
    if (end === head.length && !isWhole && found.rows.length > 0) break;
    const text = decodeUnlabelled(head.subarray(offset, end)).replace(/^\ufeff|\r$/g, '');
    const cells = splitRow(text, style.delimiter, splitting);
    if (!isEmptyRow(cells)) found.rows.push({ cells, offset });
    offset = end + 1;
  }
  return found;
}
