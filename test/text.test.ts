import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage } from './support/read.ts';
import { answersOf, folderOf, runJob } from './support/run.ts';

const STORY = 'The mill stood by the river for three hundred years, and ground the corn of the whole valley.';
const ARTICLE = '{"@type":"Article","author":{"name":"A Writer"},"datePublished":"2024-05-17"}';
const HTML = `<html lang=en><title>Mills</title><script type="application/ld+json">${ARTICLE}</script>
  <meta property=og:type content=article><nav><a href=/>Home</a></nav>
  <article><h1>Mills</h1><p>${STORY}<ul><li>Wheel<li>Stones</ul></article><footer>Terms</footer>`;
const input = folderOf({ 'a.warc.gz': gzipEach([rawPage(HTML), rawPage('<p>Bare', { url: 'http://example.org/2' })]) });

const FORMS = {
  text: `Mills Home Mills ${STORY} Wheel Stones Terms`,
  text_lines: `Mills\nHome\nMills\n${STORY}\nWheel\nStones\nTerms`,
  text_markdown: `Mills\n\n[Home](http://example.org/)\n\n# Mills\n\n${STORY}\n\n- Wheel\n- Stones\n\nTerms`,
  main_text: `Mills ${STORY} Wheel Stones`,
  main_text_lines: `Mills\n${STORY}\nWheel\nStones`,
  main_text_markdown: `# Mills\n\n${STORY}\n\n- Wheel\n- Stones`,
};

test('pages, wet and sql give each form of the text, in one pass', async () => {
  const optionsOf = (form) => ({
    'main-text': form.startsWith('main'),
    ...(!form.endsWith('text') && { 'text-format': form.split('_').at(-1) }),
  });
  const answers = await answersOf(input, {
    ...Object.fromEntries(Object.keys(FORMS).map((form) => [`${form}.jsonl`, ['pages', optionsOf(form)]])),
    'sql.jsonl': ['sql', { query: `SELECT ${Object.keys(FORMS)} FROM texts ORDER BY url LIMIT 1` }],
    'all.warc': ['wet'],
  });
  for (const [form, text] of Object.entries(FORMS)) assert.equal(answers[form][0].content, text, form);
  assert.deepEqual(answers.sql, [FORMS]);
  assert.ok(answers.bytes['all.warc'].includes(`\r\n\r\n${FORMS.text_lines}\n\r\n`));
  const main = await answersOf(input, { 'main.warc': ['wet', { 'main-text': true, 'text-format': 'flat' }] });
  assert.ok(main.bytes['main.warc'].includes(`\r\n\r\n${FORMS.main_text}\n\r\n`));
});

test('metadata is an analysis and a table', async () => {
  const query = `SELECT year(published) AS year, json_ld->>'$[0].author.name' AS name, open_graph->>'og:type' AS type, content
    FROM metadata JOIN pages USING (url) ORDER BY url`;
  const { rows, sql, bytes, folder } = await answersOf(input, {
    'rows.jsonl': ['metadata'],
    'rows.csv': ['metadata'],
    'rows.parquet': ['metadata'],
    'sql.jsonl': ['sql', { query }],
  });
  assert.deepEqual(rows[0], {
    url: 'http://example.org/',
    title: 'Mills',
    description: '',
    author: 'A Writer',
    published: '2024-05-17',
    canonical: '',
    language: 'en',
    licence: '',
    json_ld: [JSON.parse(ARTICLE)],
    open_graph: { 'og:type': 'article' },
  });
  assert.match(
    String(bytes['rows.csv']),
    /^url,title,description,author,published,canonical,language,licence,json_ld,open_graph\r?\n/,
  );
  assert.deepEqual(sql, [
    { year: 2024, name: 'A Writer', type: 'article', content: FORMS.text },
    { year: null, name: null, type: null, content: 'Bare' },
  ]);
  const back = await runJob('sql', `${folder}/rows.parquet`, {
    query: "SELECT json_ld->>'$[0].datePublished' AS day FROM rows LIMIT 1",
  });
  assert.match(back.text, /2024-05-17/);
});

test("a query's own table may have the name of one of ours", async () => {
  const query = 'WITH metadata AS (SELECT url FROM pages), texts AS (FROM metadata) SELECT count(*) AS n FROM texts';
  assert.deepEqual((await answersOf(input, { 'n.jsonl': ['sql', { query }] })).n, [{ n: 2 }]);
});
