import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { rawPage, rawRecord, read } from '../../../test/support/read.ts';
import { tar } from '../../../test/support/tar.ts';
import { zip } from '../../../test/support/zip.ts';
import { gzipEach } from '../../../tools/samples/warc.ts';

const HTML = `<a href="/found">found</a><p>${'text '.repeat(60)}`;
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const page = (name, options = {}) => rawPage(HTML, { url: `http://${name}/`, ...options });
const [A, B, C] = ['a', 'b', 'c'].map((name) => page(name));
const typed = (type, mime, url, block) => rawRecord(block, { type, url, extra: `Content-Type: ${mime}\r\n` });

async function linking(bytes) {
  const { rows, notes, losses, damaged } = await read(bytes, 'links');
  const hosts = rows.map(([, src]) => new URL(src).host).join('');
  return { hosts, damaged, notes: notes.join('\n'), losses: losses.map(({ reason }) => reason) };
}

test('a WET record is a page that has only text, and an analysis that needs more says so', async () => {
  const text = Buffer.from('Möhle <b>\nsecond  line\n').toString('latin1');
  const wet = gzipEach([
    typed('conversion', 'text/plain', 'http://a.org/', text),
    typed('conversion', 'image/png', 'http://b.org/', 'x'),
  ]);
  assert.deepEqual((await read(wet, 'domains')).rows, [['a.org']]);
  assert.deepEqual((await read(wet, 'grep', { words: 'möhle' })).rows, [['möhle', 'http://a.org/']]);
  const { rows, notes } = await read(wet, 'pages', { 'main-text': 'true' });
  assert.deepEqual([rows[0].at(-1), /no markup/.test(notes)], ['Möhle <b> second line', true]);
  const formats = { lines: 'Möhle <b>\nsecond  line', markdown: 'Möhle \\<b>\n\nsecond  line' };
  for (const [format, expected] of Object.entries(formats))
    assert.equal((await read(wet, 'pages', { 'text-format': format })).rows[0].at(-1), expected);
  for (const analysis of ['links', 'dump', 'image-graph', 'tags', 'metadata']) {
    const { rows, notes } = await read(wet, analysis);
    assert.deepEqual([rows, /^WET record, which has/.test(notes)], [[], true], analysis);
  }
});

test('a resource from the web is a page or a file, and a screenshot or a log is not', async () => {
  const bytes = join(
    typed('resource', 'text/html; charset=koi8-r', 'http://a/', '<a href=x>\xcd\xc9\xd2</a>'),
    typed('resource', 'text/html', 'urn:pageinfo:http://b/', HTML),
    typed('resource', 'text/css', 'https://c/s.css', 'p {}'),
  );
  assert.deepEqual(
    (await read(bytes, 'links')).rows.map((row) => row.slice(1, 4)),
    [['http://a/', 'http://a/x', 'мир']],
  );
  assert.deepEqual(
    (await read(bytes, 'files', { kind: 'css' })).rows.map((row) => row[2]),
    ['https://c/s.css'],
  );
});

test('a part of a body is counted with its cause, and gets no digest', async () => {
  const ranged = (range) =>
    rawRecord(`HTTP/1.1 206 Partial\r\nContent-Type: text/html\r\nContent-Range: bytes ${range}\r\n\r\n${HTML}`, {
      url: 'http://a/',
    });
  const CASES = [
    [page('a', { extra: 'WARC-Segment-Number: 1\r\n' }), /continuation/],
    [page('a', { extra: 'WARC-Truncated: length\r\n' }), /crawler cut/],
    [page('a', { headers: 'Content-Type: text/html\r\nContent-Length: 9000' }), /shorter than its Content-Length/],
    [ranged('0-328/9000'), /206/],
  ];
  for (const [bytes, cause] of CASES) {
    const { rows, notes } = await read(bytes, 'files', { kind: 'html' });
    assert.deepEqual(rows[0].slice(-3, -1), [null, null]);
    assert.match(notes.join(), cause);
    assert.match((await linking(bytes)).notes, cause);
  }
  assert.deepEqual(await linking(ranged('0-328/329')), { hosts: 'a', damaged: 0, notes: '', losses: [] });
});

test('a status line may lack its version, and lines may end in CR CR LF', async () => {
  const served = (line, url = 'http://a/') => rawRecord(`${line}\r\nContent-Type: text/html\r\n\r\n${HTML}`, { url });
  for (const line of ['HTTP 200 Document follows', 'HTTP/ 200', '200 OK', 'ICY 200 OK'])
    for (const bytes of [served(line), gzipSync(served(line))]) assert.equal((await linking(bytes)).hosts, 'a', line);
  assert.equal((await read(served('220 Welcome', 'ftp://a/'))).rows[0][3], null);
  assert.match((await linking(rawRecord(HTML))).notes, /response with no HTTP status/);

  const block = `HTTP/1.1 200 OK\r\r\nContent-Type: text/html\r\r\n\r\r\n${HTML}`;
  const head = `WARC/1.0\nWARC-Type: response\nWARC-Target-URI: http://b/\nContent-Length: ${block.length}\n\n`;
  const doubled = join(head.replaceAll('\n', '\r\r\n'), block, '\r\r\n\r\r\n');
  for (const bytes of [join(A, doubled, doubled), gzipEach([A, doubled, doubled])])
    assert.deepEqual(await linking(bytes), { hosts: 'abb', damaged: 0, notes: '', losses: [] });
});

test('archives are read in a tar, in gzip twice over, and in a WACZ of WACZ files', async () => {
  const files = { 'x/1.warc.gz': gzipEach([A, B]), 'x/2.warc': C };
  const wacz = (records, options) =>
    zip({ 'datapackage.json': '{}', 'archive/data.warc.gz': gzipEach(records) }, options);
  const inner = { 'one.wacz': wacz([A, B], { isStored: true }), 'datapackage.json': '{}', 'two.wacz': wacz([C]) };
  const packed = [
    await tar(files),
    gzipSync(await tar(files)),
    gzipSync(gzipEach([A, B, C])),
    zip(inner),
    zip(inner, { isStored: true }),
  ];
  for (const [index, bytes] of packed.entries()) {
    const { hosts, losses } = await linking(bytes);
    assert.deepEqual([hosts, losses], ['abc', []], `file ${index}`);
  }
  assert.equal((await read(zip(inner))).rows[2][6], '/input!/two.wacz!/archive/data.warc.gz');
  const { hosts, losses } = await linking(zip({ ...inner, 'one.wacz': inner['one.wacz'].subarray(0, 200) }));
  assert.deepEqual([hosts, /one.wacz is a damaged ZIP/.test(losses)], ['c', true]);
  await assert.rejects(read(zip({ 'a.zip': zip(inner) })), /holds a zip file/);
});

test('an ARC record is kept where its URL and its length are sound', async () => {
  const block = `HTTP/1.0 200 OK\nContent-Type: text/html\n\n${HTML}`;
  const LINES = {
    'http://a/ None 20050102030405 text/html': '2005-01-02T03:04:05Z',
    'http://a/ 0 2005-01-02 text/html': '2005-01-02T00:00:00Z',
    'http://a/ 192.0.2.1 2005-01-02 03:04:05 text/html': '2005-01-02T03:04:05Z',
    'http://a/ 20050102030405 192.0.2.1 no-type': '2005-01-02T03:04:05Z',
    'http://a/x y None 200501020304 text/html': '2005-01-02T03:04:00Z',
    'http://a/ host.example 01/02/2005 text/html': '',
    'http://a/ 192.0.2.1 - text/html': '',
  };
  const records = Object.keys(LINES).map((line) => join(`${line} ${block.length}\n${block}\n`));
  for (const header of ['filedesc://x.arc - - - -\n1 0 X\n\n', '- - - - -\n1 0 X\n\n', '- - - - 6\n1 0 X\n\n']) {
    for (const bytes of [join(header, ...records), gzipEach([join(header), ...records])]) {
      const { rows, losses, notes } = await read(bytes);
      const expected = Object.entries(LINES).map(([line, date]) => [
        line.includes('x y') ? 'http://a/x y' : 'http://a/',
        'response',
        date,
        200,
      ]);
      assert.deepEqual([rows.slice(1).map((row) => row.slice(0, 4)), losses], [expected, []], header);
      assert.match(notes.join(), /odd address or date/);
    }
  }
});

test('a record that lacks its last few bytes keeps its row, and is named as cut', async () => {
  const lacking = (count) => [`the record of http://b/ lacks its last ${count} bytes`];
  const served = page('b', { headers: `Content-Type: text/html\r\nContent-Length: ${HTML.length}` });
  const CASES = [
    [join(A, B.subarray(0, -14)), 'ab', lacking(10)],
    [join(A, B.subarray(0, -14), C), 'abc', lacking(10)],
    [join(A, served.subarray(0, -14), '\r\n\r\n', C), 'abc', lacking(10)],
    [gzipEach([A, B.subarray(0, -14), C]), 'abc', lacking(10)],
  ];
  for (const [index, [bytes, hosts, losses]] of CASES.entries()) {
    const { notes, ...found } = await linking(bytes);
    assert.deepEqual(found, { hosts, damaged: 0, losses }, `case ${index}`);
  }
  const { hosts, losses } = await linking(gzipEach([A, B], 0).subarray(0, -22));
  assert.deepEqual([hosts, losses], ['ab', [...lacking(10), 'the gzip data is cut short']]);
  await assert.rejects(read(CASES[0][0], 'domains', { strict: 'true' }), /--strict.*lacks its last 10 bytes/);
});
