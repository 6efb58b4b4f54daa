import assert from 'node:assert/strict';
import { test } from 'node:test';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { compressFrameSync } from 'lz4-napi';
import { rawPage, rawRecord, read } from '../../../test/support/read.ts';
import { zip } from '../../../test/support/zip.ts';
import { dictionaryFrame, zstd } from '../../../test/support/zstd.ts';
import { chunked } from '../../../tools/samples/crawl.ts';
import { Random } from '../../../tools/samples/random.ts';
import { gzipEach } from '../../../tools/samples/warc.ts';

const HTML = Buffer.from(`<p>${'text '.repeat(60)}<a href="/found">found</a>`);
const page = (name, options = {}) => rawPage(HTML, { url: `http://${name}/`, ...options });
const [A, B, C] = ['a', 'b', 'c'].map((name) => page(name));
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
const BLOCK_BYTES = Number(/Content-Length: (\d+)/.exec(A)[1]);

/** The hosts whose page was read whole, and what was lost. */
async function outcome(bytes, options) {
  const { rows, losses } = await read(bytes, 'links', options);
  return [
    rows.map(([, src]) => new URL(src).host).join(''),
    ...losses.map(({ offset, reason }) => `${offset}: ${reason}`),
  ];
}

test('a length that is a few bytes off either way is mended', async () => {
  for (const error of [-40, -5, -1, 1, 3, 4, 5, 9, 40]) {
    const off = page('b', { length: BLOCK_BYTES + error });
    for (const bytes of [join(A, off, C), gzipEach([A, off, C])])
      assert.deepEqual(await outcome(bytes), ['abc'], `${error}`);
    assert.deepEqual(await outcome(join(A, off)), ['ab'], `${error} at the end`);
  }
});

test('missing, bare and extra separators, padding and a byte-order mark are no damage', async () => {
  const bare = (record) => record.subarray(0, -4);
  assert.deepEqual(await outcome(join('\xef\xbb\xbf', bare(A), bare(B), '\n\n\n', C, '\r\n\0\0')), ['abc']);
  assert.deepEqual(
    await outcome(join(gzipSync(bare(A)), '\0\0\0', gzipSync(B), '\r\n', gzipSync(''), gzipSync(C), '\0')),
    ['abc'],
  );
  assert.deepEqual(
    await outcome(
      join(
        A.toString()
          .replaceAll('\r\n', '\n')
          .replace(`${BLOCK_BYTES}`, `${BLOCK_BYTES - 3}`),
        B,
      ),
    ),
    ['ab'],
  );
});

test('gzip members need not line up with records', async () => {
  const all = join(A, B, C);
  assert.deepEqual(await outcome(gzipEach([all.subarray(0, 30), all.subarray(30, 700), all.subarray(700)])), ['abc']);
  assert.deepEqual(await outcome(gzipEach([join(A, B), C])), ['abc']);
});

test('a damaged record is named with its offset and cause, and reading goes on', async () => {
  const noLength = join(B.toString().replace(/Length: \d+/, 'Length: many'));
  assert.deepEqual(await outcome(join(A, noLength, C)), ['ac', `${A.length}: the record has no valid Content-Length`]);
  assert.deepEqual(await outcome(join(A, B.subarray(0, 60), C)), [
    'ac',
    `${A.length}: the head of the record breaks off`,
  ]);
  assert.deepEqual(await outcome(join(A, 'junk\n', B)), ['ab', `${A.length}: bytes that are no WARC or ARC record`]);
  assert.deepEqual(await outcome(join('junk\n', A)), ['a', '0: bytes that are no WARC or ARC record']);
  for (const damaged of [B.subarray(0, 300), page('b', { length: 9e12 })]) {
    const [hosts, loss, ...others] = await outcome(join(A, damaged, C));
    assert.deepEqual([hosts, others], ['ac', []]);
    assert.match(loss, new RegExp(`^${A.length}: the record is cut short`));
  }
});

test('a corrupt or cut gzip member costs that member alone, and its bytes are counted', async () => {
  const [a, b, c] = [A, B, C].map((record) => gzipSync(record));
  const badCrc = Buffer.from(b);
  badCrc[b.length - 6] ^= 1;
  for (const damaged of [
    badCrc,
    b.subarray(0, b.length - 30),
    join(b.subarray(0, 20), Buffer.alloc(50, 0xff)),
    join('junk'),
  ]) {
    const { rows, losses } = await read(join(a, damaged, c), 'links');
    assert.deepEqual(
      rows.map(([, src]) => src),
      ['http://a/', 'http://c/'],
    );
    assert.deepEqual(
      losses.map(({ offset, bytes }) => [offset, bytes]),
      [[a.length, damaged.length]],
    );
  }
  assert.equal((await read(join(a, badCrc, c), 'domains')).damaged, 0, 'a skipped body is not checked');
  assert.equal((await read(join(a, badCrc, c), 'domains', { verify: 'true' })).damaged, 1);
});

test('skipping inflates nothing, and never passes over a record', async () => {
  const random = new Random(1);
  const big = (name) =>
    rawPage(
      random
        .times(3000, () => random.pick(['<p>', 'mill ', 'bucket ']))
        .join('')
        .slice(0, 9000),
      { url: `http://${name}/` },
    );
  const members = ['a', 'b', 'c'].map((name) => gzipSync(big(name)));
  assert.deepEqual((await read(join(...members), 'domains')).inflaters, []);

  // Equal sizes, so a search for the size alone would run on to the next member's trailer.
  const noTrailer = join(members[0].subarray(0, -4), 'oops');
  const noMagic = join('??', members[1].subarray(2));
  assert.deepEqual((await read(join(noTrailer, members[1], members[2]), 'domains')).rows, [['b'], ['c']]);
  const { rows, damaged } = await read(join(members[0], noMagic, members[2]), 'domains');
  assert.deepEqual([rows, damaged], [[['a'], ['c']], 1]);
});

test('a body that spells out a trailer and a member does not end its record', async () => {
  const forged = gzipSync(page('forged'));
  for (const [level, noiseBytes] of [
    [0, 500],
    [0, 200_000],
    [6, 200_000],
  ]) {
    const noise = new Random(2).bytes(noiseBytes);
    const withSize = (size) => {
      const trailer = Buffer.alloc(8);
      trailer.writeUInt32LE(size, 4);
      return rawPage(join(noise, trailer, forged, noise), { url: 'http://a/' });
    };
    const bytes = gzipEach([withSize(withSize(0).length), B], level);
    assert.ok(bytes.includes(forged));
    const { rows, damaged } = await read(bytes, 'domains');
    assert.deepEqual([rows, damaged], [[['a'], ['b']], 0]);
  }
});

test('untidy WARC and HTTP heads are read', async () => {
  const rowOf = async (bytes) => (await read(bytes)).rows[0].slice(0, 5);
  const date = '2026-01-15T12:00:00Z';
  const headers = 'X\x01 Y: z\r\nContent-Type: text/plain\r\ncontent-TYPE :\r\n Text/HTML ;charset;charset="utf-8"';
  assert.deepEqual(await rowOf(page('a', { url: '<http://a/é ü\x01>', type: 'Response', version: '0.17', headers })), [
    'http://a/é ü\x01',
    'response',
    date,
    200,
    'text/html',
  ]);
  assert.deepEqual(await rowOf(rawRecord('HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0  404\nContent-Type: a/b\n\n')), [
    'http://example.org/',
    'response',
    date,
    404,
    'a/b',
  ]);
  assert.deepEqual(await rowOf(rawRecord('1.2.3.4', { url: 'dns:a', extra: 'Content-Type: text/dns\r\n' })), [
    'dns:a',
    'response',
    date,
    null,
    'text/dns',
  ]);
  const unended = await read(join(rawRecord('HTTP/1.1 200 OK\r\nServer: x'), B));
  assert.deepEqual(
    unended.rows.map((row) => row[4]),
    ['', 'text/html'],
    'an HTTP head ends with its block',
  );
});

test('ARC 1 and 2, with spaces in URLs, short dates and any version block', async () => {
  const block = `HTTP/1.0 200 OK\nContent-Type: text/html\n\n${HTML}`;
  const arc = (length, ...lines) => [
    `filedesc://x.arc 0.0.0.0 20080430204825 text/plain ${length}\n1 0 X\nURL IP-address\n\n`,
    ...lines.map((line) => `${line} ${block.length}\n${block}\n`),
  ];
  const lines = [
    'http://a/x y 10.0.0.1 200804302048 text/html',
    'http://b/ 10.0.0.1 20080400240000 text/html 200 - - 99 x.arc',
  ];
  for (const length of [0, 20, 21, 22, 24, -1]) {
    const parts = arc(length, ...lines).map((part) => join(part));
    for (const bytes of [join(...parts), gzipEach(parts)]) {
      const { rows, damaged } = await read(bytes, 'links');
      assert.deepEqual(
        rows.map((row) => row.slice(0, 2)),
        [
          ['20080430204800', 'http://a/x y'],
          ['20080400240000', 'http://b/'],
        ],
      );
      assert.equal(damaged, 0);
    }
  }
  const [header, first, second] = arc(21, ...lines);
  const [hosts, loss] = await outcome(join(header, first.slice(0, first.indexOf('\n') + 1), second));
  assert.equal(hosts, 'b');
  assert.match(loss, /cut short: 0 of its/);
});

test('bodies are de-chunked and decoded, and read raw when their headers are wrong', async () => {
  const cases = [
    ['Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked', chunked(HTML, 7)],
    ['Transfer-Encoding: Chunked', join(`${HTML.length.toString(16)} ;x=1\r\n`, HTML, '\r\n00000000\r\n\r\n')],
    ['Transfer-Encoding: chunked\r\nContent-Encoding: x-gzip', chunked(gzipSync(HTML), 11)],
    ['Content-Encoding: gzip', join(gzipSync(HTML), '\r\n<!-- cached -->')],
    ['Content-Encoding: gzip', gzipEach([HTML.subarray(0, 9), HTML.subarray(9)])],
    ['Content-Encoding: zstd', join(zstd(HTML.subarray(0, 9)), zstd(HTML.subarray(9)), '\r\n')],
    ['Content-Encoding: gzip, br', brotliCompressSync(gzipSync(HTML))],
    ['Content-Encoding: deflate', deflateSync(HTML)],
    ['Content-Encoding: deflate', deflateRawSync(HTML)],
    ['Content-Encoding: zstd', zstd(HTML)],
    ...['gzip', 'deflate', 'br', 'zstd', 'constructor'].map((name) => [
      `Transfer-Encoding: chunked\r\nContent-Encoding: ${name}`,
      HTML,
    ]),
  ];
  for (const [headers, body] of cases) {
    assert.deepEqual(
      await outcome(rawPage(body, { url: 'http://a/', headers: `Content-Type: text/html\r\n${headers}` })),
      ['a'],
      headers,
    );
  }
});

test('a page is a 200 that is HTML by type or name, and not robots.txt', async () => {
  const plain = { headers: 'Content-Type: text/plain' };
  const records = [
    page('x', { url: 'http://by-name.org/a.HTM', ...plain }),
    page('by-type.org', { headers: 'Content-Type: application/xhtml+xml; charset=utf-8' }),
    page('revisit.org', { type: 'revisit' }),
    page('x', { url: 'http://x.org/ROBOTS.TXT' }),
    page('x.org', plain),
    page('x.org', { type: 'resource' }),
    rawRecord('HTTP/1.1 404 No\r\nContent-Type: text/html\r\n\r\n'),
  ];
  assert.deepEqual((await read(join(...records), 'domains')).rows.flat(), [
    'by-name.org',
    'by-type.org',
    'revisit.org',
  ]);
});

test('zstd with and without a dictionary, LZ4, ZIP and WACZ', async () => {
  const dictionary = join(A, B);
  const framed = [A, B, C].map((record) => zstd(record, { dictionary }));
  const wacz = {
    'datapackage.json': '{}',
    'indexes/index.cdx': 'x',
    'archive/1.warc.gz': gzipEach([A, B]),
    'archive/2.warc': C,
  };
  const files = [
    join(...[A, B, C].map((record) => zstd(record))),
    join(zstd(join(A, B, C))),
    join(dictionaryFrame(dictionary), ...framed),
    join(dictionaryFrame(zstd(dictionary)), ...framed),
    join(...[A, B, C].map((record) => compressFrameSync(record))),
    zip(wacz),
    zip(wacz, { isStored: true }),
  ];
  for (const [index, bytes] of files.entries()) assert.deepEqual(await outcome(bytes), ['abc'], `file ${index}`);
  assert.deepEqual(await outcome(files[0].subarray(0, -10)), ['ab', `${A.length * 2}: the zstd data is cut short`]);
  const { rows, losses } = await read(zip({ 'a.warc': A, 'photo.jpg': 'JFIF' }));
  assert.equal(rows[0][6], '/input!/a.warc');
  assert.match(losses[0].reason, /photo\.jpg is not a WARC or ARC file/);
});

test('a file that is no archive is refused, with what it seems to be', async () => {
  await assert.rejects(read(join('<html>\n')), /\/input is not a WARC or ARC file: it looks like HTML/);
  await assert.rejects(read(gzipSync('crawl-data/x.warc.gz\n')), /put @ before it/);
  await assert.rejects(read(Buffer.from('377abcaf271c', 'hex')), /7z format/);
  await assert.rejects(read(zip({ 'a.txt': 'hello' })), /holds nothing that this job can read/);
  await assert.rejects(read(zip({ 'a.warc': A }).subarray(0, 100)), /damaged ZIP file/);
});

test('--max-docs, --keep-domains and --skip-domains', async () => {
  const bytes = gzipEach(
    ['tumblr.com', 'a.Tumblr.com', 'nottumblr.com', 'bücher.de', 'x.org'].map((host) => page(host)),
  );
  const hosts = async (options) => (await read(bytes, 'domains', { by: 'host', ...options })).rows.flat();
  assert.deepEqual(await hosts({ 'keep-domains': 'tumblr.com,Bücher.de' }), [
    'tumblr.com',
    'a.tumblr.com',
    'xn--bcher-kva.de',
  ]);
  assert.deepEqual(await hosts({ 'skip-domains': 'tumblr.com', 'max-docs': '2' }), [
    'nottumblr.com',
    'xn--bcher-kva.de',
  ]);
});
