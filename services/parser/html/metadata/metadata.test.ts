import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fromPage } from '../../../../test/support/pages.ts';
import { dayIn } from './dates.ts';
import { NO_METADATA } from './metadata.ts';

const metadataOf = async (html, record) => (await fromPage(html, (page) => page.metadata, record)).value;
const script = (json) =>
  `<script type="application/ld+json">${typeof json === 'string' ? json : JSON.stringify(json)}</script>`;

test('every field, from the tags that declare it', async () => {
  const html = `<html lang=en_GB><base href="/news/"><title> Mills &amp;\n rivers </title>
    <meta name=Description content="All about mills"><meta name=author content="The Editors">
    <meta property="article:published_time" content="2024-05-17T23:30:00-07:00">
    <meta property="og:image" content="a.png"><meta property="og:image" content="b.png">
    <link rel="canonical" href="mills?a=1&amp;b"><!-- <link rel=license href=/no> -->
    <a href="/licences">Not one</a><a rel="nofollow license" href="//creativecommons.org/licenses/by/4.0/"><img></a>`;
  assert.deepEqual(await metadataOf(html), {
    title: 'Mills & rivers',
    description: 'All about mills',
    author: 'The Editors',
    published: '2024-05-17',
    canonical: 'http://example.org/news/mills?a=1&b',
    language: 'en-GB',
    licence: 'http://creativecommons.org/licenses/by/4.0/',
    jsonLd: '[]',
    openGraph: '{"article:published_time":"2024-05-17T23:30:00-07:00","og:image":["a.png","b.png"]}',
  });
});

test('a page that says nothing has empty fields', async () => {
  for (const html of ['', '<p>On 3 May 2020 it rained.']) assert.deepEqual(await metadataOf(html), NO_METADATA);
});

test('JSON-LD speaks for the page only in its article or page, and people are found by their ids', async () => {
  const graph = [
    { '@type': 'Review', author: 'A Critic', datePublished: '2001-01-01' },
    { '@type': 'WebPage', datePublished: '2002-02-02', license: 'https://example.org/terms' },
    {
      '@type': ['NewsArticle'],
      headline: 'Salt &amp; flour',
      author: [{ '@id': '#1' }, { name: 'Second Writer' }],
      datePublished: '2003-03-03',
    },
    { '@type': 'Person', '@id': '#1', name: 'First Writer' },
  ];
  const { title, author, published, licence } = await metadataOf(script({ '@graph': graph }));
  assert.deepEqual(
    [title, author, published, licence],
    ['Salt & flour', 'First Writer; Second Writer', '2003-03-03', 'https://example.org/terms'],
  );
});

test('JSON-LD keeps its digits, common slips are mended, and the rest is counted', async () => {
  const scripts = [
    '[{"a": 12345678901234567890.10}, {"b": "//;"}]',
    '//<![CDATA[\n{"c": "x\ny \\d",};\n//]]>',
    '{"d":',
    ' ',
    '['.repeat(9999),
    `"${'\\"'.repeat(400_000)}`,
  ];
  const { value, notes } = await fromPage(scripts.map(script).join(''), (page) => page.metadata.jsonLd);
  assert.equal(value, '[{"a":12345678901234567890.10},{"b":"//;"},{"c":"x\\ny \\\\d"}]');
  assert.deepEqual(notes, ['JSON-LD that is no JSON, left out']);
});

test("the title is the headline that it bears out, and otherwise lacks the site's name", async () => {
  const site = '<meta property="og:site_name" content="The Valley">';
  const titles = {
    '<title>The old mill turns - The Valley</title><h1>The old mill turns</h1>': 'The old mill turns',
    [`${site}<title>The old mill turns | The Valley</title><h1>The Valley</h1>`]: 'The old mill turns',
    '<title>Mills</title><h1>Welcome</h1>': 'Mills',
    '<svg><title>Icon</title></svg><h1>Welcome</h1>': 'Welcome',
  };
  for (const [html, title] of Object.entries(titles)) assert.equal((await metadataOf(html)).title, title);
});

test('a byline serves where nothing is declared, but not one among the comments', async () => {
  const bylines = {
    '<p>By First Writer | May 3, 2020': ['First Writer', '2020-05-03'],
    '<div class=byline><a rel=author href=/w>First Writer</a><time datetime=2020-05-03>Sunday</time></div>': [
      'First Writer',
      '2020-05-03',
    ],
    '<p>Veröffentlicht am 3. März 2020 von Erste Autorin': ['Erste Autorin', '2020-03-03'],
    '<h2>Von Berlin nach Rom</h2><p>By the river': ['', ''],
    '<p>Updated 4 June 2021<p>Published 3 May 2020': ['', '2020-05-03'],
    '<div id=comments><p class=author>A Reader<p>May 3, 2020</div>': ['', ''],
  };
  for (const [html, expected] of Object.entries(bylines)) {
    const { author, published } = await metadataOf(`<h1>The old mill</h1>${html}`);
    assert.deepEqual([author, published], expected, html);
  }
});

test('what was read from running text is counted', async () => {
  const { notes } = await fromPage('<h1>The old mill</h1><p>By First Writer, 3 May 2020', (page) => page.metadata);
  assert.deepEqual(notes, [
    'page that declares no author, which was read from its byline',
    'page that declares no date, which was read from its byline or URL',
  ]);
});

test('headers and the URL are the last resort', async () => {
  const headers = 'Content-Type: text/html\r\nContent-Language: de, en\r\nLink: </a>; rel=next, </b>; rel="canonical"';
  const { language, canonical, published } = await metadataOf('x', { headers, url: 'http://example.org/2019/12/31/x' });
  assert.deepEqual([language, canonical, published], ['de', 'http://example.org/b', '2019-12-31']);
});

test('a day is read only where it can mean one', () => {
  const days = {
    '2020-05-03': [
      '2020/5/3',
      '20200503',
      '2020年5月3日',
      '3.5.2020',
      '3rd of May, 2020',
      'Sun, 03 May 2020 10:00',
      '3 de mayo de 2020',
    ],
    '2020-05-13': ['13/05/2020', '05/13/2020'],
    undefined: ['03/05/2020', '2020-02-30', '1970-01-01T00:00:00Z', 'May 2020', '0001-01-01', 'Chapter 3, 2020'],
  };
  for (const [day, texts] of Object.entries(days))
    for (const text of texts) assert.equal(String(dayIn(text)), day, text);
});
