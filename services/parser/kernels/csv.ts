// Copies the wanted cells of plain rows of CSV as JSON. A row with anything odd in it is left to lib/text/csv.ts.
import { BACKSLASH, byteAt, COMMA, CR, copyBytes, LF, OPEN_OBJECT, QUOTE, SPACE } from '../../lib/kernels/search';
import { CELL_ENTRY_BYTES, CellPlan } from './csv-slots';

const CLOSE_OBJECT: u32 = 0x7d;
/** Of a byte-order mark. */
const MARK_START: u32 = 0xef;

/** The first quote, backslash, control byte or `other`, or a place from `end` on. */
function findStop(from: usize, end: usize, other: u32): usize {
  let at = from;
  for (; at < end; at += 16) {
    const bytes = v128.load(at);
    const escaped = v128.or(i8x16.eq(bytes, i8x16.splat(<i8>QUOTE)), i8x16.eq(bytes, i8x16.splat(<i8>BACKSLASH)));
    const ending = v128.or(i8x16.lt_u(bytes, i8x16.splat(<i8>SPACE)), i8x16.eq(bytes, i8x16.splat(<i8>other)));
    const stops = i8x16.bitmask(v128.or(escaped, ending));
    if (stops) return at + ctz(stops);
  }
  return at;
}

/** It has a visible character of ASCII at its start, and is not the name in any case. */
function isData(cell: usize, cellEnd: usize, nameLength: u32, nameStart: u32): bool {
  const first = byteAt(cell);
  if (cell === cellEnd || first - 0x21 > 0x5d) return false;
  const last = byteAt(cellEnd - 1);
  return (first | 0x20) !== (nameStart | 0x20) || (cellEnd - cell !== nameLength && last - 0x21 <= 0x5d);
}

let output: usize = 0;
let spans: usize = 0;

/** Returns the start of the next line, or 0 for a row that is odd, or that may be blank or the header again. */
function projectRow(start: usize, end: usize, plan: usize): usize {
  const delimiter = load<u32>(plan, CellPlan.Delimiter * 4);
  const last = plan + CellPlan.Columns * 4 + (load<u32>(plan, CellPlan.Width * 4) - 1) * CELL_ENTRY_BYTES;
  let to = output;
  let span = spans;
  let at = start;
  let hasData = false;
  store<u8>(to++, OPEN_OBJECT);
  for (let column = plan + CellPlan.Columns * 4; column <= last; column += CELL_ENTRY_BYTES) {
    const isQuoted = byteAt(at) === QUOTE;
    const cell = at + <usize>isQuoted;
    const cellEnd = inline.always(findStop(cell, end, isQuoted ? QUOTE : delimiter));
    if (isQuoted && byteAt(cellEnd) !== QUOTE) return 0;
    at = cellEnd + <usize>isQuoted;
    if (column === last && byteAt(at) === CR) at++;
    if (at >= end || byteAt(at++) !== (column === last ? LF : delimiter)) return 0;
    hasData = hasData || isData(cell, cellEnd, load<u32>(column, 8), load<u32>(column, 12));

    const key: usize = load<u32>(column);
    if (!key) continue;
    store<u32>(span, cell);
    store<u32>(span, cellEnd, 4);
    span += 8;
    if (cell === cellEnd) continue;
    to = copyBytes(cell, cellEnd, copyBytes(key, key + load<u32>(column, 4), to));
    store<u16>(to, QUOTE | (COMMA << 8));
    to += 2;
  }
  if (!hasData) return 0;
  if (byteAt(to - 1) === COMMA) to--;
  store<u16>(to, CLOSE_OBJECT | (LF << 8));
  output = to + 2;
  spans = span;
  return at;
}

/**
 * Copies each row that starts before `stop` to a line at `into`, until one is odd or `full` is passed. Returns how many
 * it did. For each row, `rows` gets its address and then the start and end of each wanted cell; after the last come the
 * address of what follows it and the end of the copies.
 */
export function projectCells(
  start: usize,
  stop: usize,
  end: usize,
  plan: usize,
  into: usize,
  full: usize,
  rows: usize,
): u32 {
  let count: u32 = 0;
  let line = start;
  output = into;
  for (spans = rows + 4; line < stop && output < full && byteAt(line) !== MARK_START; count++) {
    store<u32>(spans - 4, line);
    const next = projectRow(line, end, plan);
    if (!next) break;
    line = next;
    spans += 4;
  }
  store<u32>(spans - 4, line);
  store<u32>(spans, output);
  return count;
}
