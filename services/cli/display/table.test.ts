import assert from 'node:assert/strict';
import { test } from 'node:test';
import { formatTable } from './table.ts';

const PROSE = 'The mill stands on the river, where the water falls four metres in a furlong, and has done so for long.';
const HEADER = ['crawl_date', 'last_modified_date', 'domain', 'url', 'mime_type_web_server', 'language', 'content'];
const page = (number) => [
  '20080430204826',
  '',
  'example.org',
  `https://example.org/mills/${number}.html`,
  'text/html',
  'en',
  PROSE,
];

test('a wide table keeps its dates whole, gives text the room, and names the columns that it leaves out', () => {
  assert.equal(
    formatTable(HEADER, [page(1), page(2)], 80),
    `    crawl_date  url                     mime_type…  content
20080430204826  …example.org/mills/1.…  text/html   The mill stands on the rive…
20080430204826  …example.org/mills/2.…  text/html   The mill stands on the rive…
(No room for last_modified_date, domain, language.)
`,
  );
});

test('no line is wider than the terminal, at any width', () => {
  for (let room = 24; room < 260; room++) {
    const lines = formatTable(HEADER, [page(1), page(2)], room).split('\n');
    assert.ok(
      lines.every((line) => line.length <= room),
      `${room} columns`,
    );
    assert.ok(lines[1].startsWith('20080430204826'));
  }
});

test('wide characters take two cells, marks take none, and line feeds are shown', () => {
  const rows = [
    ['水車小屋', '1'],
    ['e\u0301\nx', '20'],
    ['水'.repeat(30), '3'],
  ];
  assert.equal(
    formatTable(['name', 'n'], rows, 28),
    `name${' '.repeat(23)}n\n水車小屋${' '.repeat(19)}1\ne\u0301\\nx${' '.repeat(22)}20\n${'水'.repeat(11)}…    3\n`,
  );
});

test('with no terminal, nothing is cut or left out', () => {
  const long = 'x'.repeat(5000);
  assert.equal(formatTable(['n', 'text'], [['1', long]], Number.POSITIVE_INFINITY), `n  text\n1  ${long}\n`);
});

test('empty columns and digests give way first, and narrow columns are better than none', () => {
  const rows = [['a', '', 'f'.repeat(40), PROSE, PROSE, PROSE]];
  assert.equal(
    formatTable(['n', 'none', 'sha1', 'x', 'y', 'z'], rows, 55),
    `n  x                 y                 z
a  The mill stands…  The mill stands…  The mill stands…
(No room for none, sha1.)
`,
  );
});
