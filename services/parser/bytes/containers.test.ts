import assert from 'node:assert/strict';
import { test } from 'node:test';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Compressor, compressSync } from 'snappy';
import { read } from '../../../test/support/read.ts';
import { tar } from '../../../test/support/tar.ts';
import { zip } from '../../../test/support/zip.ts';
import { Random } from '../../../tools/samples/random.ts';

const TEXT = 'one\ntwo\n';
const LINES = [['one'], ['two']];
const sized = (size, bytes) => Buffer.concat([Buffer.from(size.toString(16).padStart(8, '0'), 'hex'), bytes]);

async function framed(text) {
  const compressor = new Compressor();
  return Buffer.concat([compressor.update(text), await compressor.finish()]);
}

function hadoop(text) {
  const pieces = [text.slice(0, 3), text.slice(3)].map((piece) => compressSync(piece));
  return sized(text.length, Buffer.concat(pieces.map((piece) => sized(piece.length, piece))));
}

const COMPRESSED = {
  'a.deflate': deflateSync(TEXT),
  'a.zz': deflateSync(TEXT, { level: 5 }),
  'a.br': brotliCompressSync(TEXT),
  'a.bz2': Buffer.from('QlpoOTFBWSZTWacUK3cAAALBgAAQAgGEgCAAIYAMAjj1G4u5IpwoSFOKFbuA', 'base64'),
  'a.xz': Buffer.from(
    '/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQAHb25lCnR3bwoAUauer1d1cEkAASAIuxnZux+2830BAAAAAARZWg==',
    'base64',
  ),
  'a.sz': await framed(TEXT),
  'a.snappy': hadoop(TEXT),
  'a.gz.gz': gzipSync(gzipSync(TEXT)),
};

test('each compression is read, also when two files were joined or it lies in a tar or a ZIP', async () => {
  for (const [name, bytes] of Object.entries(COMPRESSED)) {
    const packings = [
      [name, Buffer.concat([bytes, bytes])],
      ['a.tgz', gzipSync(await tar({ [name]: bytes, '._a': 'x', [`${'long/'.repeat(40)}${name}`]: bytes }))],
      ['a.zip', zip({ [name]: bytes, 'b.tar': await tar({ [name]: bytes }) })],
    ];
    for (const [outer, packed] of packings) {
      const { rows, losses } = await read(packed, 'lines', { name: outer, pieceBytes: 5 });
      assert.deepEqual([rows, losses], [[...LINES, ...LINES], []], `${name} in ${outer}`);
    }
  }
});

test('a compressed file that is cut or changed is never read as sound', async () => {
  const isNoticed = (bytes, name) =>
    read(bytes, 'lines', { name }).then(
      ({ damaged }) => damaged > 0,
      ({ code }) => code === 'unreadable',
    );
  for (const [name, bytes] of Object.entries(COMPRESSED)) {
    for (const cut of [1, 3]) assert.ok(await isNoticed(bytes.subarray(0, -cut), name), `${name} less ${cut} bytes`);
    // Brotli and Hadoop's Snappy have no checksum.
    if (/\.(br|snappy)$/.test(name)) continue;
    const changed = Buffer.from(bytes);
    changed[name === 'a.xz' ? 29 : bytes.length - 8] ^= 4;
    assert.ok(await isNoticed(changed, name), `${name} with a flipped bit`);
  }
});

test('a tar that is cut keeps the files before the cut, and one of many megabytes is read whole', async () => {
  const large = `${new Random(1).times(200_000, (index) => `line ${index}`).join('\n')}\n`;
  const bytes = await tar({ 'a.log': TEXT, 'b.log': large, 'c.png': Buffer.alloc(600) });
  const whole = await read(bytes, 'lines');
  assert.deepEqual([whole.rows.length, whole.losses.length], [200_002, 1]);
  assert.match(whole.losses[0].reason, /!\/c\.png is not text/);
  const cut = await read(bytes.subarray(0, 1545), 'lines');
  assert.deepEqual(
    [cut.rows, cut.losses.map(({ reason }) => reason)],
    [[...LINES, ['line 0']], ['bad tar data (Unexpected end of data)']],
  );
  assert.deepEqual((await read(bytes, 'lines', { 'max-docs': '3' })).rows, [...LINES, ['line 0']]);
});

test('what cannot be read is refused by name, and bytes that are no text are not decoded', async () => {
  const nested = (times) => (times === 0 ? Buffer.from(TEXT) : gzipSync(nested(times - 1)));
  const refusals = [
    ['Obj\x01\x04\x14avro.codec', /Avro format/],
    ['ORC\x0a\x0b\x0a\x03\x00', /ORC format/],
    [nested(5), /packed more than 4 times/],
    [new Random(1).bytes(60), /is not text/],
  ];
  for (const [bytes, message] of refusals) await assert.rejects(read(Buffer.from(bytes), 'lines'), message);
  assert.deepEqual((await read(Buffer.from('ORCID,x^2\n'), 'lines')).rows, [['ORCID,x^2']]);
  assert.deepEqual((await read(Buffer.from('x^2 + y^2\n'), 'lines')).rows, [['x^2 + y^2']]);
  const late = await read(Buffer.from(`${'text\n'.repeat(2000)}\x89\x01\xff\n`, 'latin1'), 'lines');
  assert.deepEqual([late.rows.length, late.losses[0].offset], [2000, 10_000]);
});

test('names that start with _ or . are passed over in a tar or a ZIP, but never all of them in silence', async () => {
  const hidden = { '_temporary/a.log': 'x\n', 'd/.checkpoints/a.log': 'x\n', '_a=b': 'x\n' };
  const data = { './d/_day=1/a.log': TEXT };
  for (const bytes of [await tar({ ...hidden, ...data }), zip({ ...hidden, ...data })]) {
    const { rows, notes } = await read(bytes, 'lines');
    assert.deepEqual([rows, /starts with _ or \./.test(notes)], [LINES, true]);
  }
  assert.deepEqual((await read(zip({ '_d/a.log': TEXT }), 'lines')).rows, LINES);
  await assert.rejects(
    read(await tar(hidden), 'lines'),
    /holds only names that start with _ or \., such as _temporary/,
  );
});
