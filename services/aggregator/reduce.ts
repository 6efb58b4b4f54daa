import type { Column, ColumnType, Reduce } from '../lib/analysis/analysis.ts';
import { type DatabaseSettings, sqlName, sqlPath, sqlText, withDatabase } from '../lib/duckdb/database.ts';
import { MiB } from '../lib/util/units.ts';
import { ESCAPE, ESCAPE_SHIFT, ESCAPED, MAX_LINE_BYTES } from '../lib/work/shuffle-format.ts';

/** Stands for NULL in the tab-separated text that DuckDB reads and writes. No escaped text is equal to it. */
export const NULL_CELL = `${String.fromCharCode(ESCAPE)}0`;

export const NUMBER_CASTS: Partial<Record<ColumnType, string>> = { integer: '::BIGINT', real: '::DOUBLE' };

const escapeOf = (byte: number): string => `chr(${ESCAPE}) || chr(${byte + ESCAPE_SHIFT})`;

/** The escape byte itself is restored last, and escaped first. */
function unescaped(name: string): string {
  const restored = ESCAPED.reduce((text, byte) => `replace(${text}, ${escapeOf(byte)}, chr(${byte}))`, name);
  return `CASE WHEN contains(${name}, chr(${ESCAPE})) THEN ${restored} ELSE ${name} END`;
}

function escaped(text: string): string {
  const replaced = ESCAPED.reduceRight((inner, byte) => `replace(${inner}, chr(${byte}), ${escapeOf(byte)})`, text);
  const needsIt = ESCAPED.map((byte) => `contains(${text}, chr(${byte}))`).join(' OR ');
  return `CASE WHEN ${needsIt} THEN ${replaced} ELSE ${text} END`;
}

export interface Reduction {
  reduce: Reduce;
  columns: Column[];
  /** Lines of the shuffle format. */
  inputPath: string;
  /** Gets the sorted result, escaped in the same way. */
  outputPath: string;
  limit: number | undefined;
}

/** Runs an analysis's SQL, spilling to disk when it must. */
export async function reduceToFile(reduction: Reduction, settings: DatabaseSettings): Promise<void> {
  const { reduce, columns, inputPath, outputPath, limit } = reduction;
  const keys = reduce.keys.map(sqlName);
  const dialect = `DELIMITER '\t', QUOTE '', ESCAPE '', HEADER false, NULLSTR ${sqlText(NULL_CELL)}`;
  const emitted = `
    SELECT ${keys.map((key) => `${unescaped(key)} AS ${key}`).join(', ')}, n
    FROM read_csv(${sqlPath(inputPath)}, delim = '\t', quote = '', escape = '', header = false, new_line = '\\n',
      nullstr = ${sqlText(NULL_CELL)}, auto_detect = false, max_line_size = ${MAX_LINE_BYTES}, buffer_size = ${MAX_LINE_BYTES + MiB},
      columns = {${reduce.keys.map((key) => `${sqlText(key)}: 'VARCHAR'`).join(', ')}, 'n': 'BIGINT'})`;

  const gathered = columns.filter(({ type }) => type === 'text[]').map(({ name }) => name);
  const order = [...reduce.orderBy, ...gathered].map((name) =>
    name.startsWith('-') ? `result.${sqlName(name.slice(1))} DESC` : `result.${sqlName(name)}`,
  );
  const cells = columns.map(({ name, type }) =>
    NUMBER_CASTS[type] ? sqlName(name) : escaped(`${sqlName(name)}::VARCHAR`),
  );
  const top = limit !== undefined && gathered.length === 0 ? `LIMIT ${limit}` : '';
  const typed = columns.map(
    ({ name, type }) => `${sqlName(name)}${NUMBER_CASTS[type] ?? '::VARCHAR'} AS ${sqlName(name)}`,
  );
  const sorted = `SELECT * FROM (SELECT ${typed.join(', ')} FROM (${reduce.sql})) result ORDER BY ${order.join(', ')} ${top}`;

  await withDatabase(settings, async (connection) => {
    await connection.run(`CREATE VIEW emitted AS ${emitted}`);
    await reduce.prepare?.(async (sql) => (await connection.runAndReadAll(sql)).getRows());
    await connection.run(
      `COPY (SELECT ${cells.join(', ')} FROM (${sorted})) TO ${sqlText(outputPath)} (FORMAT csv, ${dialect})`,
    );
  });
}
