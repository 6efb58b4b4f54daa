import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Random } from '../../tools/samples/random.ts';
import { column } from '../core/analysis/analysis.ts';
import { TABLE_FORMATS } from '../core/formats/formats.ts';
import { NULL_CELL } from '../core/shuffle/line-sql.ts';
import { MiB } from '../lib/util/units.ts';
import { RowEncoder } from './row-encoder.ts';
import { RowSorter } from './row-sorter.ts';

const columns = [column.text('name'), column.integer('count'), column.text('more')];
const PIECES = ['a', 'https://example.org/', '/', '_', '0', ' ', ',', '"', '\\', '=', '-', '\x7f', '\xc3\xa9', '\x0e@'];
const COUNTS = [
  '0',
  '1',
  '2',
  '-1',
  '4294967296',
  '999999999999999',
  '9007199254740993',
  '-9007199254740993',
  NULL_CELL,
];

function encoderFor(format, orderBy, addRow) {
  const output = { format, plan: { columns, reduce: { orderBy } }, options: {} };
  return new RowEncoder(output, { needsKeys: true, addRow });
}

/** Each row with its key before it. */
function throughSorter(lines, format, orderBy) {
  const sorter = RowSorter.borrow(16 * MiB);
  let encodedInJavaScript = 0;
  const rows = encoderFor(format, orderBy, (key, row) => sorter.addRow(key, row));
  sorter.learnPattern(columns, orderBy, rows.encoder);
  const bytes = Buffer.from(`${lines.join('\n')}\n`, 'latin1');
  for (let at = sorter.addLines(bytes, 0); at < bytes.length; at = sorter.addLines(bytes, at)) {
    const end = bytes.indexOf('\n', at);
    rows.add(bytes.latin1Slice(at, end));
    encodedInJavaScript++;
    at = end + 1;
  }
  let text = '';
  const writeBatch = (batch) => {
    text += batch.bytes.latin1Slice();
  };
  sorter.drain({ batchBytes: 4096, isFramed: false, hasKeys: true, writeBatch }, Infinity);
  sorter.release();
  return { text, encodedInJavaScript };
}

test('the kernel gives the keys, the rows and the order that the encoder does', () => {
  const random = new Random(1);
  const text = () =>
    random.chance(0.02) ? NULL_CELL : random.times(random.below(4), () => random.pick(PIECES)).join('');
  const lines = random.times(6000, () => [text(), random.pick(COUNTS), text()].join('\t'));
  const orders = [
    ['-count', 'name', 'more'],
    ['more', 'count', 'name'],
    ['-name', 'more', 'count'],
  ];
  for (const format of TABLE_FORMATS) {
    for (const orderBy of orders) {
      const keyed = [];
      const rows = encoderFor(format, orderBy, (key, row) => keyed.push(key + row));
      for (const line of lines) rows.add(line);
      const { text: sorted, encodedInJavaScript } = throughSorter(lines, format, orderBy);
      assert.ok(sorted === keyed.sort().join(''), `${format} by ${orderBy}`);
      assert.equal(encodedInJavaScript < lines.length, orderBy[0] !== '-name', `${format} by ${orderBy}`);
    }
  }
});
