import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { MiB } from '../services/lib/util/units.ts';
import { bucketmill } from '../tools/harness/process.ts';
import { rawPage } from './support/read.ts';
import { folderOf } from './support/run.ts';

const LINK = '<a href="//t.org/">';
const next = rawPage(LINK, { url: 'http://next.org/' });
const repeated = (text, mebibytes) => Buffer.concat(Array(mebibytes).fill(gzipSync(Buffer.alloc(MiB, text))));

/** Runs with a heap far smaller than what the input would take if it were held. */
async function capped(analysis, content, ...flags) {
  const cwd = folderOf({ input: content });
  const args = ['run', analysis, 'input', '--format', 'txt', '--memory', '256MB', '--report', 'r.json', ...flags];
  const { code, stdout, stderr } = await bucketmill(args, { cwd, env: { NODE_OPTIONS: '--max-old-space-size=128' } });
  const { skipped, recordsCut, damaged } = JSON.parse(readFileSync(`${cwd}/r.json`));
  return { code, stdout, stderr, recordsCut, damaged, reasons: skipped.map(({ reason }) => reason).join('; ') };
}

test('a page that inflates to hundreds of MB keeps its row, and is flagged as cut', async () => {
  const bomb = rawPage(Buffer.concat([gzipSync(LINK), repeated(' ', 600)]), {
    headers: 'Content-Type: text/html\r\nContent-Encoding: gzip',
  });
  const huge = rawPage(LINK, { url: 'http://huge.org/', length: 44 + LINK.length + 200 * MiB }).subarray(0, -4);
  const archive = Buffer.concat([
    gzipSync(bomb),
    gzipSync(huge),
    repeated('x', 200),
    gzipSync('\r\n\r\n'),
    gzipSync(next),
  ]);
  const { stdout, recordsCut, damaged, reasons } = await capped('backlinks', archive);
  assert.deepEqual(
    [stdout, recordsCut, damaged],
    ['t.org/ 3 http://example.org/ http://huge.org/ http://next.org/\n', 2, 0],
  );
  assert.match(reasons, /only the first 32.0 MB of http:\/\/example\.org\/ were analysed/);
});

test('a page that is one huge tag, or a million tiny ones, is read whole', async () => {
  const pages = [
    `<p ${'a=b '.repeat(4e6)}>${LINK}`,
    '<b>'.repeat(1e6) + LINK,
    LINK.repeat(1e6),
    `<svg>${'<g>'.repeat(1e6)}${'</x>'.repeat(1e5)}${LINK}`,
  ];
  const { stdout, reasons } = await capped('backlinks', Buffer.concat(pages.map((html) => rawPage(html))));
  assert.deepEqual([stdout, reasons], ['t.org/ 1000003 http://example.org/\n', '']);
});

test('a head, a key or a line past its limit is named, and reading goes on', async () => {
  const long = 'x'.repeat(2 * MiB);
  const records = [
    rawPage(LINK, { extra: `X: ${long}\r\n` }),
    rawPage(LINK, { headers: `X: ${long}` }),
    rawPage(`<a href="//t.org/${long}">`),
    next,
  ];
  const archive = await capped('backlinks', Buffer.concat(records));
  assert.equal(archive.stdout, 't.org/ 1 http://next.org/\n');
  assert.match(
    archive.reasons,
    /^(a head of the record is longer than 256 KB; ){2}a key longer than 1.0 MB was left out$/,
  );
  const lines = await capped('lines', Buffer.concat([gzipSync('a\n'), repeated('x', 600), gzipSync('\nb\n')]));
  assert.deepEqual([lines.stdout, lines.reasons], ['a\nb\n', 'the line is longer than 32.0 MB']);
});

test('zstd that grows past the limit is refused by name', async () => {
  const run = Buffer.from([0x02, 0x00, 0x10, 0x78]);
  const bomb = Buffer.concat([
    Buffer.from('28b52ffd0058' + '100000610a', 'hex'),
    ...Array(1e5).fill(run),
    Buffer.from([1, 0, 0]),
  ]);
  assert.match((await capped('lines', bomb)).reasons, /zstd data that grows more than 10000 times/);
});

test('a regular expression that never ends fails the job, with the line that it hung on', async () => {
  const { code, stderr } = await capped('lines', `ok\n${'a'.repeat(64)}!\n`, '--match', '^(a+)+\\1$');
  assert.equal(code, 1);
  assert.match(stderr, /lines spent more than 5 s on .*input at offset 3; simplify the regular expression/);
});
