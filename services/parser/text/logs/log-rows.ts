import type { CellColumn, CellType } from '../../../core/analysis/cells.ts';
import { BadItem } from '../../../lib/errors.ts';
import { splitRow } from '../../../lib/text/csv.ts';
import { uniqueNames } from '../../../lib/text/fold.ts';
import type { Reading } from '../../reading.ts';
import { cellRowTaker, missingFields } from '../cell-rows.ts';
import type { HeadLine } from '../head-lines.ts';
import { decodeSlice, type TextFormat } from '../lines.ts';
import { ACCESS_LOGS, type AccessLog, splitFields } from './access-logs.ts';

const NULL_FIELD = '-';

const W3C_TYPES: [RegExp, CellType][] = [
  [/^date$/, 'DATE'],
  [/^time$/, 'TIME'],
  [/^(time-taken|time-to-first-byte|origin-[fl]bl)$/, 'DOUBLE'],
  [/(^|-)(status|substatus|bytes|port|content-len|range-start|range-end)$/, 'BIGINT'],
];

const FLOW_FIELDS =
  'version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action log-status'.split(
    ' ',
  );
const FLOW_INTEGERS = /^(version|srcport|dstport|protocol|packets(-lost.*)?|bytes|start|end|tcp-flags|traffic-path)$/;
/** Without its header, as CloudWatch Logs exports it. */
const DEFAULT_FLOW = /^2 (\d{12}|unknown) eni-\w+( \S+){11}$/;

/** Undefined if the lines are of no log that is known. */
export function logFormat(lines: HeadLine[], reading: Reading): TextFormat | undefined {
  const first = lines[0]?.text ?? '';
  if (first[0] === '#' && lines.some(({ text }) => text.startsWith('#Fields:'))) return w3cFormat(reading);
  const words = first.trim().split(' ');
  const isFlowHeader =
    words.every((word) => /^[a-z-]+$/.test(word)) &&
    words.some((word) => /^(pkt-)?(src|dst)addr$|^interface-id$/.test(word));
  if (isFlowHeader && words.length > 1) return flowFormat(words, reading);
  if (DEFAULT_FLOW.test(first)) return flowFormat(FLOW_FIELDS, reading);
  const log = ACCESS_LOGS.find(({ start }) => lines.filter(({ text }) => start.test(text)).length * 2 >= lines.length);
  return log && accessFormat(withExtraFields(log, lines), reading);
}

function takerFor(columns: CellColumn[], title: string, reading: Reading) {
  const names = columns.map(({ name }) => name);
  const missing = missingFields(names, reading);
  if (missing.length > 0)
    throw reading.unreadable(`is ${title}, which has no column ${missing.join(', ')}, only ${names.join(', ')}`);
  return cellRowTaker({ table: 'rows', columns }, reading, NULL_FIELD);
}

/** Web servers are often set to log more, such as the time that a request took. */
function withExtraFields(log: AccessLog, lines: HeadLine[]): AccessLog {
  const { columns, start, isExtensible, cellsOf } = log;
  const hasMore = ({ text }: HeadLine): boolean =>
    start.test(text) && cellsOf(splitFields(text.trimEnd()) ?? []).length > columns.length;
  if (!isExtensible || !lines.some(hasMore)) return log;
  return {
    ...log,
    columns: [...columns, { name: 'extra', type: 'VARCHAR' }],
    cellsOf(fields) {
      const cells = cellsOf(fields);
      return cells.length > columns.length ? [...cells.splice(0, columns.length), cells.join(' ')] : cells;
    },
  };
}

function accessFormat({ title, columns, start, minFields, cellsOf }: AccessLog, reading: Reading): TextFormat {
  const take = takerFor(columns, title, reading);
  return {
    canSplit: true,
    take(line) {
      const text = decodeSlice(reading, line.start, line.end).trimEnd();
      if (text === '') return;
      if (!start.test(text)) throw new BadItem(`the line is not one of ${title}`);
      const fields = splitFields(text);
      if (!fields || fields.length < minFields) throw new BadItem(`the line of ${title} is cut short`);
      const cells = cellsOf(fields);
      if (cells.length > columns.length) reading.note('line of a log with further fields, which no column holds');
      take(cells, line);
    },
  };
}

/** A server writes `#Fields` again when it starts, perhaps with other fields, so the file is read from its start. */
function w3cFormat(reading: Reading): TextFormat {
  let current: { width: number; take: ReturnType<typeof cellRowTaker> } | undefined;
  return {
    canSplit: false,
    take(line) {
      const text = decodeSlice(reading, line.start, line.end);
      if (text.startsWith('#Fields:')) {
        const names = uniqueNames(text.slice('#Fields:'.length).trim().split(/\s+/));
        const typeOf = (name: string): CellType => W3C_TYPES.find(([pattern]) => pattern.test(name))?.[1] ?? 'VARCHAR';
        const columns = names.map((name) => ({ name, type: typeOf(name) }));
        current = { width: names.length, take: takerFor(columns, 'a W3C log', reading) };
      }
      if (text[0] === '#' || text.trim() === '') return;
      if (!current) throw new BadItem('the line comes before #Fields');
      const cells = text.includes('\t') ? text.split('\t') : splitRow(text.trimEnd(), ' ');
      if (cells.length !== current.width)
        throw new BadItem(`the line has ${cells.length} fields, and #Fields names ${current.width}`);
      current.take(cells, line);
    },
  };
}

function flowFormat(fields: string[], reading: Reading): TextFormat {
  const header = fields.join(' ');
  const columns = fields.map(
    (field): CellColumn => ({
      name: field.replaceAll('-', '_'),
      type: FLOW_INTEGERS.test(field) ? 'BIGINT' : 'VARCHAR',
    }),
  );
  const take = takerFor(columns, 'a VPC flow log', reading);
  return {
    canSplit: true,
    take(line) {
      const text = decodeSlice(reading, line.start, line.end).trim();
      if (text === '' || text === header) return;
      const cells = text.split(' ');
      if (cells.length !== fields.length)
        throw new BadItem(`the line has ${cells.length} fields, and this VPC flow log has ${fields.length}`);
      take(cells, line);
    },
  };
}
