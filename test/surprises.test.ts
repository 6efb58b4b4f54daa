// Where an answer could be taken for what it is not, the job says so.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bucketmill } from '../tools/harness/process.ts';
import { eventRow } from '../tools/samples/logs.ts';
import { pluginsOf } from './support/plugin.ts';
import { rawPage } from './support/read.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { zip } from './support/zip.ts';

useCleanEnv();
const HIT = '192.0.2.1 - - [01/Mar/2024:10:00:00 +0000] "GET / HTTP/1.1" 200 5 "-" "curl"';
const page = rawPage('<a href="/a">mill</a>', { url: 'http://a.org/' });
const data = folderOf({
  'a.warc': page,
  'a.zip': zip({ 'a.warc': page }),
  'timed.log': `${HIT} "203.0.113.9" rt=0.1\n${HIT}\n`,
  'later.log': [...Array(5000).fill(HIT), `${HIT} rt=0.1`].join('\n'),
  'times.jsonl': '{"at":"2024-03-01T10:00:00Z"}\n',
  'a.export.csv': eventRow({ id: 1, country: 'NO' }),
});
const notesOf = ({ tally }) => Object.keys(tally.notes).join('\n');

test("a web server's further fields get a column, or else a note", async () => {
  const timed = await runJob('sql', `${data}/timed.log`, { query: 'SELECT agent, extra FROM rows' });
  assert.deepEqual([timed.text, notesOf(timed)], ['agent,extra\ncurl,203.0.113.9 rt=0.1\ncurl,\n', '']);
  assert.match(notesOf(await runJob('sql', `${data}/later.log`, { query: 'FROM rows LIMIT 1' })), /further fields/);
});

test('times that Parquet gets as text are named, and so is a table that no input holds', async () => {
  const toParquet = async (query) => notesOf(await runJob('sql', `${data}/times.jsonl`, { query, format: 'parquet' }));
  assert.match(await toParquet('FROM rows'), /Parquet gets as text: at /);
  assert.equal(await toParquet('SELECT "at"::TIMESTAMP AS "at" FROM rows'), '');
  const query = 'SELECT count(*) FROM events LEFT JOIN mentions USING (GLOBALEVENTID)';
  assert.equal(notesOf(await runJob('sql', `${data}/a.export.csv`, { query })), 'table that no input holds: mentions');
});

test('an index into a ZIP is refused with a way out', async () => {
  const { text } = await runJob('cdxj', `${data}/a.zip`, { 'full-paths': true });
  assert.match(await failureOf('domains', `${folderOf({ 'a.cdxj': text })}/a.cdxj`), /into a ZIP.*run extract/);
});

test('lines can ignore case', async () => {
  const { tally } = await runJob('lines', `${data}/timed.log`, { match: 'RT=', 'ignore-case': true });
  assert.equal(tally.rows, 1n);
});

test("a plugin's slips are named, a page can be printed, and a preview gets the plugin's flags", async () => {
  const plugins = pluginsOf({
    anchors: `reads: 'pages', options: { list: option.address('FILE', ''), header: option.text('NAME', '') },
      plan: ({ list, header }) => ({ columns: [column.text('a')], needs: ['links'], map(page, emit) {
        console.log(page);
        for (const { anchor } of page.links()) emit([anchor + list + header]);
      } })`,
    unnamed: `plan: () => ({ ...countBy('a'), map: (line, emit) => emit([line]),
      reduce: { keys: ['a'], sql: 'SELECT a, sum(n) FROM emitted GROUP BY a', orderBy: ['a'] } })`,
  });
  const args = ['anchors', `${data}/a.warc`, '--plugins', plugins[0], '--list', '/x', '--header', 'y', '--json'];
  const { stdout, stderr } = await bucketmill(['preview', ...args]);
  assert.equal(stdout, '{"a":"/xy"}\n');
  assert.match(stderr, /domain: 'a.org',.*status: 200,.*1 × anchor that was left empty/s);
  assert.match(await failureOf('unnamed', `${data}/timed.log`, { plugins }), /no column named count/);
});
