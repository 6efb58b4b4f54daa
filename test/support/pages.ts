import { rawPage, read } from './read.ts';

/** What `get` makes of one page, and the notes that reading it gave. */
export async function fromPage(html, get, record = {}) {
  const plan = { needs: ['body', 'metadata', 'links'], map: (page, emit) => emit([get(page)]) };
  const { rows, notes } = await read(rawPage(html, record), 'pages', { plan });
  return { value: rows[0][0], notes };
}

export const textAs = async (format, html, record) =>
  (await fromPage(html, (page) => page.textAs(format), record)).value;

const TAGS = 'p div li ul ol table tr td th pre code h2 blockquote a span b svg button dl dd select option form';
const WORDS = '* _ ` `` # - + 1. 2) > | \\ [ ] ( ) ! ~~ = : --- a_b é 水 x word &amp; &lt; &amp;lt; &nbsp; &#32; &#10;';
const PIECES = [
  ...TAGS.split(' ').flatMap((name) => [`<${name}>`, `</${name}>`]),
  ...WORDS.split(' ').flatMap((word) => [word, word]),
  ...[
    '<a href="/a(b)">',
    '<a href="javascript:x">',
    '<span hidden>',
    '<td colspan=2>',
    '<td rowspan=2>',
    '<br>',
    '<hr>',
  ],
  ...['<ol start=7>', '<!-- c -->', '<script>s</script>', '<title>t</title>', '&lt;i&gt;', ' ', ' ', ' ', '\n', '\t'],
];

/** Badly nested tags around text that is full of Markdown's own marks. */
export const tagSoup = (random) => random.times(1 + random.below(40), () => random.pick(PIECES)).join('');
