const QUOTE = 0x22;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;

export const DELIMITERS = [',', '\t', ';', '|'];

export interface Quoting {
  /** Stands before a quote within a quoted cell. Left out, such a quote is doubled. */
  escape?: string;
  /** Spaces at the start of a cell are not part of it. */
  skipsSpaces?: boolean;
}

/**
 * The line feed that ends a row, or `end`. A quote opens a cell only if another closes it just before
 * a delimiter or a line end, so that one stray quote cannot swallow the rows after it.
 */
export function findRowEnd(
  bytes: Buffer,
  start: number,
  end: number,
  style: Quoting & { delimiter: number; isLast: boolean },
): number {
  for (let at = start; at < end; at++) {
    if (bytes[at] === LF) return at;
    if (bytes[at] !== QUOTE) continue;
    let first = at;
    while (style.skipsSpaces && first > start && bytes[first - 1] === SPACE) first--;
    if (first > start && bytes[first - 1] !== style.delimiter && !(first === start + 3 && bytes[start] === 0xef))
      continue;
    const close = findClosingQuote(bytes, at + 1, end, style.escape?.charCodeAt(0));
    if (close + 1 >= end && !style.isLast) return end;
    const after = bytes[close + 1];
    if (close < end && (close + 1 === end || after === style.delimiter || after === LF || after === CR)) at = close;
  }
  return end;
}

/** The first quote that is neither doubled nor escaped, or `end`. */
function findClosingQuote(bytes: Buffer, start: number, end: number, escapeByte = -1): number {
  for (let at = start; at < end; at++) {
    if (bytes[at] === QUOTE && (at + 1 === end || bytes[at + 1] !== QUOTE)) return at;
    if (bytes[at] === QUOTE || bytes[at] === escapeByte) at++;
  }
  return end;
}

/** By the same rule as `findRowEnd`. `onStray` hears of each cell that starts with a quote which nothing closes. */
export function splitRow(row: string, delimiter: string, style: Quoting & { onStray?(): void } = {}): string[] {
  if (!style.skipsSpaces && !row.includes('"')) return row.split(delimiter);
  const cells: string[] = [];
  for (let at = 0; at <= row.length; ) {
    while (style.skipsSpaces && row[at] === ' ') at++;
    const close = row[at] === '"' ? closingQuoteIn(row, at + 1, style.escape) : -1;
    const isQuoted = close >= 0 && (close + 1 === row.length || row[close + 1] === delimiter);
    if (row[at] === '"' && !isQuoted) style.onStray?.();
    const next = isQuoted ? close + 1 : row.indexOf(delimiter, at);
    const end = next < 0 ? row.length : next;
    cells.push(isQuoted ? unquoted(row.slice(at + 1, close), style.escape) : row.slice(at, end));
    at = end + 1;
  }
  return cells;
}

function closingQuoteIn(row: string, from: number, escapeCharacter: string | undefined): number {
  if (!escapeCharacter) {
    let close = row.indexOf('"', from);
    while (close >= 0 && row[close + 1] === '"') close = row.indexOf('"', close + 2);
    return close;
  }
  for (let at = from; at < row.length; at++) {
    if (row[at] === '"' && row[at + 1] !== '"') return at;
    if (row[at] === '"' || row[at] === escapeCharacter) at++;
  }
  return -1;
}

function unquoted(text: string, escapeCharacter: string | undefined): string {
  if (!escapeCharacter || !text.includes(escapeCharacter)) return text.replaceAll('""', '"');
  let plain = '';
  for (let at = 0; at < text.length; at++) {
    const isEscape = text[at] === escapeCharacter && (text[at + 1] === '"' || text[at + 1] === escapeCharacter);
    if (isEscape || text[at] === '"') at++;
    plain += text[at] ?? '';
  }
  return plain;
}

export function isEmptyRow(cells: string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}

/** What R, pandas, Hive and spreadsheets write for a number that is missing. */
export function isMissingMark(cell: string): boolean {
  return /^(|NA|N\/A|n\/a|#N\/A|NULL|null|None|\\N|-)$/.test(cell.trim());
}
