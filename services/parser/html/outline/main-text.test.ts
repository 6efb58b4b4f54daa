import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fromPage } from '../../../../test/support/pages.ts';
import { hasLabelledPages, readLabelledPages } from '../../../../tools/main-text/labelled-pages.ts';
import { scoresByKind } from '../../../../tools/main-text/metric.ts';

const mainLines = async (html) => (await fromPage(html, (page) => page.mainTextAs('lines'))).value.split('\n');
const paragraphs = (texts) => texts.map((text) => `<p>${text}</p>`).join('');
const links = (...names) => `<ul>${names.map((name) => `<li><a href="/${name}">${name}</a>`).join('')}</ul>`;

const STORY = [
  'The mill stood by the river for three hundred years, and ground the corn of the whole valley until the flood came.',
  'After that the wheel lay in the weeds, and the roof let in the rain, until the parish bought it for one pound.',
  'Today it turns again on Sundays, when volunteers sell the flour and explain the gears to anyone who will listen.',
];
const REPLIES = [
  'We went there last summer with the children, and they still talk about the noise that the stones made.',
  'My grandfather worked there as a boy, and he always said that the best flour came in the dry years.',
];

function site(title, content) {
  return `<html><head><title>${title} | The Valley</title></head><body>
    <header><nav>${links('Home', 'News', 'Shop', 'About')}</nav></header>${content}
    <aside class="sidebar"><h3>Popular</h3>${links('Ten walks by the river', 'The best bread', 'A short history')}</aside>
    <div class="cookie-notice"><p>We use cookies to improve your visit. By going on, you agree to that.</p></div>
    <footer><p>© 2026 The Valley. All rights reserved.</p>${links('Privacy', 'Terms')}</footer>`;
}

test("an article keeps its headline and structure, and loses its furniture and readers' comments", async () => {
  const comments = REPLIES.map((reply) => `<li class="comment"><p>${reply}</p>`).join('');
  const html = site(
    'The old mill',
    `<main><article><h1>The old mill</h1><div class="entry-content">${paragraphs(STORY.slice(0, 2))}
    <h2>Its parts</h2><ul><li>A wheel<li>Two stones</ul><table><tr><th>Part<th>Year<tr><td>Wheel<td>1702</table>
    <p>${STORY[2]}<span class="sr-only"> (opens in a new window)</span></p></div>
    <div class="share">${links('Facebook', 'Email')}</div></article>
    <div id="comments"><h3>2 comments</h3><ol>${comments}</ol></div></main>`,
  );
  const structure = ['Its parts', 'A wheel', 'Two stones', 'Part Year', 'Wheel 1702'];
  assert.deepEqual(await mainLines(html), ['The old mill', ...STORY.slice(0, 2), ...structure, STORY[2]]);
});

test('a forum keeps every post', async () => {
  const posts = [...STORY, ...REPLIES];
  const post = (text, index) =>
    `<div class="post"><div class="profile"><a href="/u/${index}">user${index}</a></div><div class="postbody">${text}</div>${links('Quote', 'Report')}</div>`;
  const lines = await mainLines(
    site('Who knows the mill?', `<div class="topic"><h1>Who knows the mill?</h1>${posts.map(post).join('')}</div>`),
  );
  assert.deepEqual(
    lines.filter((line) => !/^user|^Who/.test(line)),
    posts,
  );
});

test('a product keeps its description and details, and documentation its code', async () => {
  const product = `<main class="product"><h1>Stoneground flour</h1><button>Add to cart</button>
    <div class="description">${paragraphs(STORY.slice(0, 1))}<ul><li>Weighs one kilogram<li>Keeps for six months</ul></div></main>`;
  assert.deepEqual(await mainLines(site('Stoneground flour', product)), [
    'Stoneground flour',
    STORY[0],
    'Weighs one kilogram',
    'Keeps for six months',
  ]);
  const manual = `<main><h1>Grinding</h1><p>${STORY[0]}<pre><div><span class="comment">// slowly</span></div><div>  grind(corn);</div></pre><p>${STORY[1]}</main>`;
  assert.deepEqual(await mainLines(site('Grinding', manual)), [
    'Grinding',
    STORY[0],
    '// slowly',
    '  grind(corn);',
    STORY[1],
  ]);
});

test('a page laid out with tables and line breaks, and one with no spaces between words', async () => {
  const menu = ['Home', 'Guestbook', 'Links', 'Webring']
    .map((name) => `<a href="${name}.htm">${name}</a><br>`)
    .join('');
  assert.deepEqual(
    await mainLines(
      `<title>The mill</title><table><tr><td>${menu}<td><font size=2>${[...STORY, ...REPLIES].join('<br><br>')}</font></table><hr><a href=m>Mail me</a>`,
    ),
    [...STORY, ...REPLIES],
  );
  const japanese = [
    '水車は川のそばに三百年立ち、谷の人々の麦を挽いてきた。',
    '今は博物館になっていて、夏は毎日開いている。',
  ];
  assert.deepEqual(await mainLines(site('水車', `<div><h1>水車</h1>${paragraphs(japanese)}</div>`)), [
    '水車',
    ...japanese,
  ]);
});

test('a page with any text to read has some main text, however short or deep', async () => {
  assert.deepEqual(await mainLines(`${'<div>'.repeat(5000)}deep`), ['deep']);
  assert.deepEqual(
    await mainLines('<title>Only a title</title><svg><text>and a drawing</text></svg><p>\u200d \u3000'),
    [''],
  );
});

test('a page gets the same main text whatever was read before it', async () => {
  const html = site('The old mill', `<div class="content">${paragraphs(STORY)}</div>`);
  const first = await mainLines(html);
  await mainLines(site('Another', paragraphs(Array(300).fill(REPLIES[0]))));
  assert.deepEqual(await mainLines(html), first);
});

// The model has seen these pages, so this only catches features that no longer mean what it learnt.
test('the model fits the features', {
  skip: !hasLabelledPages && 'needs the labelled pages in ../shared/wcxb',
}, async () => {
  const pages = await readLabelledPages();
  const texts = new Map();
  const headers = 'Content-Type: text/html; charset=utf-8';
  for (const { url, html } of pages) texts.set(url, (await fromPage(html, (page) => page.mainText, { headers })).value);
  const [all] = scoresByKind(pages, texts);
  assert.ok(all.f1 > 0.89, `F1 is ${all.f1}`);
});
