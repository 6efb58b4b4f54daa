import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { rawPage, rawRecord, read } from '../../../test/support/read.ts';
import { gzipEach } from '../../../tools/samples/warc.ts';
import { ANALYSES } from '../../analyses/catalog.ts';
import { planJob } from '../../core/job/job-plan.ts';

const textOf = async (body, record, options) => (await read(rawPage(body, record), 'pages', options)).rows[0].at(-1);
const urlsOf = async (bytes, options) => (await read(bytes, 'records', options)).rows.map(([url]) => url).join(' ');

test("a page's text is its title and what a reader sees, with words kept apart", async () => {
  const CASES = {
    '<title>a &amp; <b></title><p>c<b>d</b></p>e<br>f': 'a & <b> cd e f',
    '<script>x</script><style>y</style><!-- z -->a<iframe><p>no</iframe>': 'a',
    '<svg><style>x{}</style><script/><text>a</text></svg>b': 'a b',
    ' a\n\t&nbsp; b&#32;&#10;c &am<i>p;</i> 1 < 2 &lt': 'a b c &amp; 1 < 2 <',
    '<select><option>a<option>b</select><table><td>c<td>d</table>\0<textarea><e></textarea>': 'a b c d <e>',
    '<p>unclosed <a href="x': 'unclosed',
  };
  for (const [html, text] of Object.entries(CASES)) assert.equal(await textOf(html), text, html);
  assert.equal(await textOf(Buffer.from('<meta charset=koi8-r>\xcd\xc9\xd2', 'latin1')), 'мир');
  assert.equal(await textOf(Buffer.from('\ufeff<p>a<p>é', 'utf16le')), 'a é');
});

test('images are resolved against the base, and can be asked for while links are', async () => {
  const body =
    '<base href="/b/"><a href=1><img ALT="a&amp;b" src=i.png></a><img><img src=""><!-- <img src=x> --><a href=2>z';
  const map = (page, emit) => {
    for (const { url, anchor } of page.links())
      emit([url, anchor, ...page.images(), page.text, [...page.tags()].join()]);
  };
  const { rows, notes } = await read(rawPage(body), 'links', { plan: { map } });
  const rest = [{ url: 'http://example.org/b/i.png', alt: 'a&b' }, 'z', 'base,a,img,img,img,a'];
  assert.deepEqual(rows, [
    ['http://example.org/b/1', '', ...rest],
    ['http://example.org/b/2', 'z', ...rest],
  ]);
  assert.deepEqual(notes, ['img src that is no URL, left out']);
});

test('a file is known by its bytes, whatever its name and type, and one that cannot be decoded keeps its row', async () => {
  const gif = Buffer.from('GIF89a\x03\0\x02\0\0\0\0;', 'latin1');
  const mp3 = Buffer.concat([
    Buffer.from('ID3\x03\0\0\0\0\0\0', 'latin1'),
    ...Array(4).fill(Buffer.from([0xff, 0xfb, 0x90, 0x64, ...Array(413).fill(0)])),
  ]);
  const mp4 = Buffer.from('\0\0\0\x18ftypmp42\0\0\0\0mp42isom\0\0\0\x08free', 'latin1');
  const archive = Buffer.concat([
    rawPage(gzipSync(gif), {
      url: 'http://a.org/is_a_gif.mp3?x=/y.z',
      headers: 'Content-Type: audio/mpeg\r\nContent-Encoding: gzip',
    }),
    rawPage(Buffer.from('\xff\xd8\xff\xe0\0\x10JFIF\0', 'latin1'), { url: 'http://a.org/cut', headers: 'A: b' }),
    rawPage(mp3, { url: 'http://a.org/song' }),
    rawPage(mp4, { url: 'http://a.org/film%201.MP4' }),
  ]);
  const filesOf = async (kind) =>
    (await read(archive, 'files', { kind })).rows.map((row) => row.slice(3, -2).join(' '));
  assert.deepEqual(await filesOf('image'), [
    'is_a_gif.mp3 gif audio/mpeg image/gif 3 2',
    'cut jpg unknown image/jpeg 0 0',
  ]);
  assert.deepEqual((await read(archive, 'files', { kind: 'image' })).notes, [
    'image whose size cannot be read, kept as 0 by 0',
  ]);
  assert.deepEqual(await filesOf('audio'), ['song mp3 text/html audio/mpeg']);
  assert.deepEqual(await filesOf('video'), ['film%201.MP4 mp4 text/html video/mp4']);
});

const MIXED = [
  rawPage('<p>Der Müller öffnete die Schleuse, und das Rad begann sich zu drehen.', { url: 'http://a.org/' }),
  rawPage('%PDF-1.4 needle', { url: 'http://a.org/?b,c', headers: 'Content-Type: Image/PNG; q=1' }),
  rawRecord('HTTP/1.1 302 Found\r\nLocation: /needle\r\n\r\n', { url: 'http://www.b.org/c' }),
  Buffer.from(
    String(rawRecord('GET / HTTP/1.1\r\n\r\n', { url: 'http://d.org', type: 'request' })).replace(
      '2026-01-15',
      '2007-12-31',
    ),
  ),
];

test('every filter keeps just what its twin skips', async () => {
  const [a, b, c, d] = ['http://a.org/', 'http://a.org/?b,c', 'http://www.b.org/c', 'http://d.org'];
  const CASES = [
    ['dates', '2007', [d]],
    ['dates', '..2007-12-30,2026-01-15T12:00..', [a, b, c]],
    ['status', '3xx,404', [c]],
    ['record-types', 'request', [d]],
    ['types', 'image/*', [b]],
    ['detected-types', 'application/pdf', [b]],
    ['urls', `${b},${d}`, [b, d]],
    ['url-pattern', 'http://a.org/|b', [a]],
    ['domains', 'b.org', [c]],
    ['home-pages', 'true', [a, d]],
    ['languages', 'DE', [a]],
    ['content', 'need+le', [b, c]],
  ];
  for (const bytes of [Buffer.concat(MIXED), gzipEach(MIXED)]) {
    for (const [name, value, kept] of CASES) {
      assert.equal(await urlsOf(bytes, { [`keep-${name}`]: value }), kept.join(' '), name);
      assert.equal(
        await urlsOf(bytes, { [`skip-${name}`]: value }),
        [a, b, c, d].filter((url) => !kept.includes(url)).join(' '),
        name,
      );
    }
  }
});

test('a record that the heads turn away is never inflated', async () => {
  const archive = gzipEach([rawPage('words '.repeat(9000))]);
  const inflatersFor = async (analysis, options) => (await read(archive, analysis, options)).inflaters.length;
  assert.equal(await inflatersFor('pages', { 'keep-content': 'x' }), 1);
  for (const options of [
    { 'keep-dates': '1999' },
    { 'skip-status': '200' },
    { 'skip-home-pages': 'true' },
    { 'keep-url-pattern': 'x' },
  ])
    assert.equal(await inflatersFor('pages', { 'keep-content': 'x', ...options }), 0);
  for (const analysis of ['servers', 'server-ips', 'robots-sitemaps']) assert.equal(await inflatersFor(analysis), 0);
  assert.equal(await inflatersFor('files', { kind: 'css' }), 0);
});

test('a bad filter is refused with its name, before anything is read', () => {
  const CASES = {
    'keep-dates': '2008-13',
    'skip-dates': '2009..2008',
    'keep-status': 'ok',
    'keep-types': 'html',
    'keep-urls': 'a.org',
    'keep-url-pattern': 'a)(b',
    'skip-content': '[',
    'keep-languages': 'english',
  };
  for (const [name, value] of Object.entries(CASES)) {
    const plan = () => planJob({ analysis: 'pages', inputs: ['/x'], options: { [name]: value }, output: '' }, ANALYSES);
    assert.throws(plan, new RegExp(`spec.options.${name}: `));
  }
  const onRows = { analysis: 'lines', inputs: ['/x'], options: { 'keep-status': '200' }, output: '' };
  assert.throws(() => planJob(onRows, ANALYSES), /applies to web archives/);
});
