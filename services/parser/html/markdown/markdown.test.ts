import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decodeHTML } from 'entities';
import markdownIt from 'markdown-it';
import { fromPage, tagSoup, textAs } from '../../../../test/support/pages.ts';
import { Random } from '../../../../tools/samples/random.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 600);

const CASES = {
  'headings and paragraphs': ['<h1>A</h1><h3>B<br>c</h3><p>d<br>e<p>f', '# A\n\n### B c\n\nd  \ne\n\nf'],
  'lists in lists': [
    '<ul><li>a<ol><li>b<li>c</ol><li><p>d<p>e</ul><ol start=9><li>f<li>g</ol>',
    '- a\n  1. b\n  2. c\n- d\n\n  e\n\n9. f\n10. g',
  ],
  quotations: ['<blockquote><p>a<p>b<ul><li>c</ul></blockquote>d', '> a\n>\n> b\n>\n> - c\n\nd'],
  'a table, with cells that are empty or span others': [
    '<table><tr><th colspan=2>a<th>b|c<tr><td rowspan=2>d<td><td>e<tr><td>f<td><ul><li>g</ul></table>',
    '| a |  | b\\|c |\n| --- | --- | --- |\n| d |  | e |\n|  | f | g |',
  ],
  code: [
    '<p>Run <code>a_`b`</code><pre><code class="x language-js">\nif (a &lt; b) {\n\n  ```\n}\n</code></pre>',
    'Run `` a_`b` ``\n\n````js\nif (a < b) {\n\n  ```\n}\n````',
  ],
  'links are absolute, and only those that lead somewhere': [
    '<base href="/d/">See!<a href="a (1)?x&amp;y">one <code>two</code></a> <a href="javascript:f()">three</a> <a name=x>four</a>',
    'See\\![one `two`](http://example.org/d/a%20%281%29?x&y) three four',
  ],
  'text that looks like markup': [
    '<p># a *b* snake_case _c_ &lt;i&gt; 1 &lt; 2 R&amp;D &amp;amp;<p>1. [d](e)',
    '\\# a \\*b\\* snake_case \\_c\\_ \\<i> 1 < 2 R&D \\&amp;\n\n1\\. \\[d\\](e)',
  ],
};

for (const [name, [html, markdown]] of Object.entries(CASES))
  test(name, async () => assert.equal(await textAs('markdown', html), markdown));

test("a Markdown parser gets back just the page's text", async () => {
  const parser = markdownIt({ html: true });
  const random = new Random(2);
  const packed = (text) => text.replace(/\s/g, '');
  for (let round = 0; round < ROUNDS; round++) {
    const html = tagSoup(random);
    const [markdown, text] = (await fromPage(html, (page) => [page.textAs('markdown'), page.text])).value;
    const shown = decodeHTML(parser.render(markdown).replace(/<[^>]*>/g, ''));
    assert.equal(packed(shown), packed(text), JSON.stringify([html, markdown]));
  }
});

test('a long base or URL cannot make a small page huge', async () => {
  const long = (count) => `/${'d'.repeat(count)}/`;
  const pages = [
    `<base href="${long(8000)}">${'<a href=x>y</a> '.repeat(20_000)}`,
    `<base href="${long(100_000)}">${'<a href=x>y</a> '.repeat(20_000)}`,
    `<a href="${long(100_000)}">${'<p>y'.repeat(20_000)}`,
  ];
  for (const page of pages) {
    const markdown = await textAs('markdown', page);
    assert.ok(markdown.length < 10_000_000 && /y\s+y$/.test(markdown.slice(-9)));
  }
});
