// SQL that reads and writes the lines of partials.

import { sqlName, sqlPath, sqlText } from '../../lib/duckdb/database.ts';
import { MiB } from '../../lib/util/units.ts';
import type { Column } from '../analysis/analysis.ts';
import type { AnyReduce } from '../analysis/rounds.ts';
import { ESCAPE, ESCAPE_SHIFT, ESCAPED, MAX_LINE_BYTES, REAL_PREFIX_LENGTH } from './partial-format.ts';

/** Stands for NULL. No escaped text is equal to it. */
export const NULL_CELL = `${String.fromCharCode(ESCAPE)}0`;
/** Starts a file for DuckDB, which would take a U+FEFF at the start of a first key for a byte-order mark. */
export const SKIPPED_LINE = '-\n';

/** A cell of a line. */
export interface LineColumn {
  /** Left out for a cell that only fills a place. */
  name?: string;
  /** In SQL. */
  type: string;
  /** Characters before the value. */
  prefixLength?: number;
}

const NEVER_ESCAPED = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BOOLEAN|DOUBLE)$/;

const escapeOf = (byte: number): string => `chr(${ESCAPE}) || chr(${byte + ESCAPE_SHIFT})`;

/** The escape byte itself is restored last, and escaped first. */
function unescaped(cell: string): string {
  const restored = ESCAPED.reduce((text, byte) => `replace(${text}, ${escapeOf(byte)}, chr(${byte}))`, cell);
  return `CASE WHEN contains(${cell}, chr(${ESCAPE})) THEN ${restored} ELSE ${cell} END`;
}

function escaped(text: string): string {
  const replaced = ESCAPED.reduceRight((inner, byte) => `replace(${inner}, chr(${byte}), ${escapeOf(byte)})`, text);
  const needsIt = ESCAPED.map((byte) => `contains(${text}, chr(${byte}))`).join(' OR ');
  return `CASE WHEN ${needsIt} THEN ${replaced} ELSE ${text} END`;
}

export function sqlTypeOf({ type }: Column): string {
  return { integer: 'BIGINT', real: 'DOUBLE' }[type as string] ?? 'VARCHAR';
}

/** The lines that parsers write. */
export function emittedColumnsOf({ keys, values = [] }: AnyReduce): LineColumn[] {
  return [
    ...keys.map((name) => ({ name, type: 'VARCHAR' })),
    { name: 'n', type: 'BIGINT' },
    ...values.map((value) => ({
      name: value.name,
      type: sqlTypeOf(value),
      prefixLength: value.type === 'real' ? REAL_PREFIX_LENGTH : undefined,
    })),
  ];
}

/** A SELECT of the lines in a file that starts with SKIPPED_LINE. */
export function selectLines(path: string, columns: LineColumn[], maxLineBytes = MAX_LINE_BYTES): string {
  const isText = ({ type, prefixLength }: LineColumn): boolean => Boolean(prefixLength) || !NEVER_ESCAPED.test(type);
  const types = columns.map((column, index) => `c${index}: '${isText(column) ? 'VARCHAR' : column.type}'`);
  const cells = columns.flatMap((column, index) => {
    const { name, type, prefixLength } = column;
    let cell = `c${index}`;
    if (isText(column)) cell = prefixLength ? `substr(${cell}, ${prefixLength + 1})` : unescaped(cell);
    return name === undefined ? [] : `(${cell})::${type} AS ${sqlName(name)}`;
  });
  return `SELECT ${cells.join(', ')}
    FROM read_csv(${sqlPath(path)}, delim = '\t', quote = '', escape = '', header = false, skip = 1, new_line = '\\n',
      nullstr = ${sqlText(NULL_CELL)}, auto_detect = false, hive_partitioning = false, columns = {${types.join(', ')}},
      max_line_size = ${maxLineBytes}, buffer_size = ${maxLineBytes + MiB})`;
}

/** Writes the rows of a SELECT, in its order. */
export function copyLines(select: string, columns: LineColumn[], path: string): string {
  const cells = columns.map(({ name, type, prefixLength }) => {
    if (name === undefined) return '0';
    const cell = `${sqlName(name)}::${type}`;
    if (prefixLength) return `repeat('0', ${prefixLength}) || ${cell}`;
    return NEVER_ESCAPED.test(type) ? cell : escaped(`${cell}::VARCHAR`);
  });
  return `COPY (SELECT ${cells.join(', ')} FROM (${select})) TO ${sqlText(path)}
    (FORMAT csv, DELIMITER '\t', QUOTE '', ESCAPE '', HEADER false, NULLSTR ${sqlText(NULL_CELL)})`;
}
