import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fromPage, tagSoup, textAs } from '../../../../test/support/pages.ts';
import { Random } from '../../../../tools/samples/random.ts';
import { MAX_BLOCKS, MAX_ELEMENTS } from '../../kernels/outline/slots.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 600);
const flat = (text) => text.replace(/\s+/g, ' ').trim();

const LINES = {
  'paragraphs, items and breaks': ['<title>T</title><p>a <b>b</b>c<p>d<br>e<ul><li>f<li>g</ul>h', 'T|a bc|d|e|f|g|h'],
  'a row of data is one line': ['<table><tr><th>a<th>b<tr><td><p>c</p><td>d<br>e</table>', 'a b|c d e'],
  'a table that lays out the page is not': ['<table><tr><td><h2>a</h2><p>b<td>c<br>d</table>', 'a|b|c|d'],
  'code keeps its lines and indents': ['<p>a<pre>\nif (x) {\r\n\n  y&lt;1  \n}</pre>', 'a|if (x) {|  y<1|}'],
  'white space of any spelling is one space': ['<p> a&nbsp;\n&#160;b&#10;c\u00a0d <p>&nbsp;<p>e', 'a b c d|e'],
  'a button or a drawing does not end the line': ['<p>a <button>b</button> <svg><text>c</text></svg> d', 'a b c d'],
  'no reference spans a tag': ['<p>&am<i></i>p; &lt<span hidden>;</span>', '&amp; <;'],
  'a page with no text': ['<div><img src=a></div>', ''],
};

for (const [name, [html, lines]] of Object.entries(LINES))
  test(`lines: ${name}`, async () => assert.equal(await textAs('lines', html), lines.replaceAll('|', '\n')));

test('lines have just the words of the flat text, however tags are nested', async () => {
  const random = new Random(1);
  for (let round = 0; round < ROUNDS; round++) {
    const html = tagSoup(random);
    const { value } = await fromPage(html, (page) => [flat(page.textAs('lines')), flat(page.text)]);
    assert.equal(value[0], value[1], JSON.stringify(html));
  }
});

test('any encoding gives the same lines, and leaves the links that are being read in place', async () => {
  const html = (label) => `${label}<p><a href=/1>Мельница</a><p><a href=/2>у реки</a>`;
  const cyrillic = (text) => Buffer.from([...text].map((char) => char.charCodeAt(0) - (char > '~' ? 0x350 : 0)));
  const pages = [
    `\ufeff${html('')}`,
    cyrillic(html('<meta charset=windows-1251>')),
    Buffer.from(`\ufeff${html('')}`, 'utf16le'),
  ];
  for (const page of pages) {
    const { value, notes } = await fromPage(page, (own) =>
      Array.from(own.links(), ({ url }) => `${url.at(-1)} ${own.textAs('lines')}`),
    );
    assert.deepEqual([value, notes], [['1 Мельница\nу реки', '2 Мельница\nу реки'], []]);
  }
});

test('what is asked of a page does not depend on what was asked before', async () => {
  const html =
    '<title>T</title><nav><a href=/>Home</a></nav><h1>Möhle</h1><p>By A Writer<p>It stood by the river for years.';
  const asks = [
    (page) => page.record.content,
    (page) => page.text,
    (page) => page.mainText,
    (page) => page.textAs('lines'),
    (page) => page.mainTextAs('markdown'),
    (page) => page.metadata,
  ];
  const alone = [];
  for (const ask of asks) alone.push((await fromPage(html, ask)).value);
  const random = new Random(3);
  for (let round = 0; round < 60; round++) {
    const order = random.times(5, () => random.below(asks.length));
    const { value } = await fromPage(html, (page) => order.map((index) => asks[index](page)));
    assert.deepEqual(
      value,
      order.map((index) => alone[index]),
      String(order),
    );
  }
});

test('bad bytes are counted', async () => {
  const { value, notes } = await fromPage(
    Buffer.from('<meta charset=utf-8><p>a\xffb', 'latin1'),
    (page) => page.mainText,
  );
  assert.deepEqual([value, notes], ['a\ufffdb', ['page in utf-8 with bad bytes, which became U+FFFD']]);
});

test('a page past the limits of the outline keeps all its text in every form, and is counted', async () => {
  const pages = { '<p>x': MAX_BLOCKS + 10, '<div>x': MAX_ELEMENTS + 10, '<blockquote><li><b>x': MAX_ELEMENTS / 2 };
  for (const [piece, count] of Object.entries(pages)) {
    const { value, notes } = await fromPage(piece.repeat(count), (page) => [
      page.textAs('lines'),
      page.textAs('markdown'),
      page.mainText,
    ]);
    assert.deepEqual(
      value.slice(0, 2).map((text) => text.split('x').length - 1),
      [count, count],
    );
    assert.ok(value[1].length < 50 * count && value[2] !== '');
    assert.deepEqual(notes, ['page with too many elements to outline, whose last text is all one block']);
  }
});

test('a format that there is not is refused', () =>
  assert.rejects(textAs('html', 'a'), /a text format is one of flat, lines, markdown, not "html"/));
