import assert from 'node:assert/strict';
import { test } from 'node:test';
import { rawPage, read } from '../../../test/support/read.ts';
import { referenceLinks } from '../../../test/support/reference.ts';
import { Random } from '../../../tools/samples/random.ts';
import { domainOf, hostOf } from './hosts.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 400);
const PAGE_URL = 'http://site.org/dir/page?q#f';

async function linksOf(body, { filter, ...record } = {}) {
  const links = [];
  const map = (page) => void links.push(...Array.from(page.links(filter), (link) => ({ ...link })));
  await read(rawPage(body, { url: PAGE_URL, ...record }), 'links', { plan: { map } });
  return links;
}

async function assertSameAsParse5(html, record) {
  const ours = (await linksOf(html, record)).map(({ url, isNofollow }) => ({ url, isNofollow }));
  assert.deepEqual(ours, referenceLinks(html, record?.url ?? PAGE_URL), JSON.stringify(html));
}

const SOUP = [
  ...[
    '<a href="/1">',
    "<A HREF='2'>",
    '<a href=3>',
    '<a href = "4" rel="NoFollow x">',
    '<a\nhref\n=\n5/>',
    '<a href>',
    '</a>',
    '<a ',
  ],
  ...[
    '<a href="6" href="7">',
    '<a title=">" href=8>',
    '<a/href=9>',
    '<a x="y"href="10">',
    '<a =href=11>',
    '<abbr href=x>',
    ' href=',
  ],
  ...[
    '<base href="//other.org/b/">',
    '<base>',
    '<p ',
    '<div class=',
    '</p ',
    '</div x=">',
    '"',
    "'",
    '=',
    '>',
    '<',
    '/',
    '</',
    ' ',
    'x',
    'é',
    '\0',
    '\r\n',
  ],
  ...[
    '<!--',
    '-->',
    '--!>',
    '-',
    '<!-->',
    '<!--->',
    '<!',
    '<?',
    '<!DOCTYPE ',
    '<![CDATA[',
    ']]>',
    '&amp;',
    '&copy',
    '&#47;',
  ],
  ...['script', 'style', 'title', 'textarea', 'xmp', 'iframe', 'noembed', 'noframes', 'noscript'].flatMap((name) => [
    `<${name}>`,
    `</${name}>`,
  ]),
  ...['<script ', '</SCRIPT ', '</scriptx>', '<script/>', '</style'],
];

test('tag soup gives the links that parse5 gives', async () => {
  for (let seed = 0; seed < ROUNDS * 8; seed++) {
    const random = new Random(seed);
    const pieces = random.times(8, () => random.pick(SOUP));
    await assertSameAsParse5(
      random.times(1 + random.below(30), () => random.pick(random.chance(0.6) ? pieces : SOUP)).join(''),
    );
  }
});

test('SVG, MathML and plaintext are followed as parse5 follows them', async () => {
  const cases = [
    '<svg><title/><style/><a href=1></svg><title><a href=no></title><a href=2>',
    '<svg><title><a href=1></a></title><![CDATA[ > <a href=no> ]]><script><a href=2></script></svg>',
    '<svg><foreignObject><style><a href=no></style></foreignObject><style><a href=1></style></svg>',
    '<svg><p><style><a href=no></style><a href=1>',
    '<div><svg><path></div><textarea><a href=no></textarea><a href=1>',
    '<svg/><style><a href=no></style><svg x=y/><style><a href=1>',
    '<math><mi><xmp><a href=no></xmp></mi><xmp><a href=1></math><plaintext></plaintext><a href=no>',
  ];
  for (const html of cases) {
    await assertSameAsParse5(html);
    assert.ok((await linksOf(html)).every(({ url }) => !url.endsWith('no')));
  }
});

const URL_STARTS = [
  'http://',
  'https://',
  '//',
  '/',
  '',
  'HTTP://',
  'http:',
  'http:/',
  ' ',
  '\\\\',
  '/\\',
  '?',
  '#',
  'mailto:',
  '&#47;',
];
const URL_HOSTS = [
  'site.org',
  'a.site.org',
  'notsite.org',
  'X.org',
  'xn--a.org',
  'a.xn--p1ai',
  '1.2.3',
  'a.0x1',
  'a..b',
  'site.org.',
  'u@h.org',
  'h:80',
  'é.fr',
  'a-b.c1',
  '',
];
const URL_PIECES = [
  ..."//..?#&=%;:@ \t\\'<>`{}|^[]~é",
  'a',
  'b1',
  '%2e',
  '%2E',
  '&amp;',
  '&amp',
  '&lt',
  '&copy=',
  '&x=',
  '&#x2e;',
];

test('the short cuts for plain URLs agree with the URL parser, with and without filters', async () => {
  for (let seed = 0; seed < ROUNDS; seed++) {
    const random = new Random(seed);
    const href = () =>
      random.pick(URL_STARTS) +
      random.pick(URL_HOSTS) +
      random.times(random.below(7), () => random.pick(URL_PIECES)).join('');
    const html =
      (random.chance(0.3) ? `<base href="${href()}">` : '') + random.times(60, () => `<a href="${href()}">`).join('');
    const url = random.pick([PAGE_URL, 'https://u:p@A.site.org:8443', 'ftp://site.org/x.html', 'no url.html']);
    await assertSameAsParse5(html, { url });
    const hostIn = (text) => (URL.canParse(text) ? new URL(text).hostname.replace(/\.$/, '') : '');
    const external = referenceLinks(html, url)
      .map((link) => link.url)
      .filter((link) => /^https?:/.test(link) && hostIn(link) !== hostIn(url));
    const filtered = async (filter) => (await linksOf(html, { url, filter })).map((link) => link.url);
    assert.deepEqual(await filtered({ external: true }), external);
    assert.deepEqual(
      await filtered({ external: true, under: 'site.org' }),
      external.filter((link) => /(^|\.)site\.org$/.test(hostIn(link))),
    );
  }
});

test('anchor text is what a reader sees', async () => {
  const html = `<a href=1> Fish\n&amp; <b>chi</b>ps<br>1 < 2<script>no</script><!-- no --> &am<i>p;</a> no <a href=2>open<a name=x>no
    <table><td><a href=3>cell<td>no</table><a href=4><table><td>x<td>y</table></a><a href=5><img alt=no></a><a href=6>end`;
  assert.deepEqual(
    (await linksOf(html)).map(({ anchor }) => anchor),
    ['Fish & chips 1 < 2 &amp;', 'open', 'cell', 'x y', '', 'end'],
  );
});

test('a charset is found as a browser finds it', async () => {
  const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, 'latin1')));
  const anchor = async (body, charset) =>
    (await linksOf(body, { headers: `Content-Type: text/html${charset ? `; charset=${charset}` : ''}` }))[0].anchor;
  const link = (text) => `<a href=x>${text}</a>`;
  assert.equal(await anchor(bytes(link('\x93caf\xe9\x94 \x80'))), '“café” €');
  assert.equal(await anchor(bytes(link('\x93')), 'ISO-8859-1'), '“');
  assert.equal(await anchor(Buffer.from(link('café'))), 'café');
  assert.equal(await anchor(Buffer.from(`\ufeff${link('é')}`), 'koi8-r'), 'é');
  assert.equal(await anchor(bytes('<meta charset=utf-8>', link('\xe4\xe0')), '"windows-1251"'), 'да');
  assert.equal(
    await anchor(
      bytes('<meta http-equiv=Content-Type content="text/html; charset=Shift_JIS">', link('\x93\xfa\x95\x5c')),
      'bogus',
    ),
    '日表',
  );
  assert.equal(await anchor(bytes('<?xml version="1.0" encoding="gb2312"?>', link('\xd6\xd0'))), '中');
  assert.equal(await anchor(bytes('<meta charset="iso-2022-jp">', link('\x1b$B<B\x1b(B'))), '実');
  assert.equal(await anchor(Buffer.from(`<meta charset=utf-16>${link('é')}`)), 'é');
  assert.equal(await anchor(Buffer.from(`\ufeff${link('é')}`, 'utf16le')), 'é');
  assert.equal(await anchor(Buffer.from(link('é'), 'utf16le').swap16(), 'utf-16be'), 'é');
  assert.equal((await linksOf(bytes('<a href="/\xe9?\xe9#\xe9">')))[0].url, 'http://site.org/%C3%A9?%E9#%C3%A9');
});

test('a domain is the registrable one, in lower case and punycode', () => {
  const cases = {
    'http://WWW.Example.CO.UK:8080/x': 'example.co.uk',
    'http://www.seetorontonow.canada-booknow.com\\booking_results.php': 'canada-booknow.com',
    'https://foo.blogspot.com/': 'foo.blogspot.com',
    'http://www.bücher.de./': 'xn--bcher-kva.de',
    'http://user@10.0.0.1/': '10.0.0.1',
    'http://[::1]/': '[::1]',
    'http://localhost/': 'localhost',
    'http://co.uk/': 'co.uk',
    'http://www.Bad.org:port/': 'bad.org',
    'dns:www.archive.org': '',
  };
  for (const [url, domain] of Object.entries(cases)) assert.equal(domainOf(hostOf(url)), domain, url);
});

test('no spelling of a link to the target is ruled out before the scan', async () => {
  const random = new Random(7);
  const PARTS = [
    ['<a href', '<A HREF', '<a x=y\thRef', '<base href', '<a title="href=\'" href'],
    ['=', ' = ', '\n=\f'],
    ['"', "'", ''],
    ['', ' ', '\t', '\x01'],
    [
      'http://',
      'HTTPS:',
      'https:/',
      '//',
      '\\\\',
      '/\\',
      'ht\ntp://',
      'https: ',
      'http:&#47;/',
      '///',
      '/\t/',
      '&#104;ttp://',
      'http&colon;//',
      '&sol;/',
      '/&#47;',
      '&Tab;//',
      '/',
      'http://u:@',
      'http://a b@',
      'https://u: @',
    ],
    ['', 'www.', 'x', `${'long.'.repeat(70)}`],
    ['t.org', 'T.ORG', 't%2Eorg', 't&period;org', 'ｔ.org', 't。org', 't.\norg', 't.o\u00adrg', 't.org.', 'other.org'],
    ['', '/', ':80/', '?', '\\'],
  ];
  let found = 0;
  for (let round = 0; round < ROUNDS * 5; round++) {
    const parts = PARTS.map((choices) => random.pick(choices));
    const html = `${' '.repeat(random.below(20))}${parts.join('')}${parts[2]}><a href=relative>`;
    const wanted = (await linksOf(html)).filter(({ url }) => /^https?:/.test(url) && /(^|\.)t\.org$/.test(hostOf(url)));
    assert.deepEqual(await linksOf(html, { filter: { under: 't.org' } }), wanted, JSON.stringify(html));
    found += wanted.length;
  }
  assert.ok(found > ROUNDS);
  const hidden = Buffer.from('<meta charset=iso-2022-jp><a hr\x1b(Bef=//t.org>', 'latin1');
  assert.equal((await linksOf(hidden, { filter: { under: 't.org' } })).length, 1);
});
