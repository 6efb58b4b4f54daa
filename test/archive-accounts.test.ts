import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { bucketmill } from '../tools/harness/process.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage, rawRecord } from './support/read.ts';
import { folderOf, runJob, useCleanEnv } from './support/run.ts';
import { tar } from './support/tar.ts';
import { dictionaryFrame, zstd } from './support/zstd.ts';

useCleanEnv();

const PAGES = ['a', 'b', 'c'].map((host) => rawPage(`<p>${host}`, { url: `http://${host}.org/` }));

test('the summary of an empty result says what became of the records', async () => {
  const records = [
    PAGES[0],
    rawRecord('GET / HTTP/1.1\r\n\r\n', { type: 'request' }),
    ...[301, 404].map((status) => rawRecord(`HTTP/1.1 ${status} No\r\nContent-Type: text/html\r\n\r\n`)),
  ];
  const input = folderOf({ 'a.warc': Buffer.concat(records) });
  const { code, stderr } = await bucketmill(['run', 'domains', input, '--skip-domains', 'a.org']);
  assert.equal(code, 0);
  assert.match(
    stderr,
    /empty.*\n {2}1 × record that a filter left out\n {2}2 × response whose status is not 200\n {2}1 × request/,
  );
  assert.doesNotMatch((await bucketmill(['run', 'domains', input])).stderr, /empty/);
});

test('a WARC with a zstd frame for each record can be indexed, and read by that index', async () => {
  const dictionary = Buffer.concat(PAGES);
  for (const start of [[], [dictionaryFrame(dictionary)]]) {
    const frames = PAGES.map((record) => zstd(record, start.length > 0 ? { dictionary } : undefined));
    const folder = folderOf({ 'a.warc.zst': Buffer.concat([...start, ...frames]) });
    const [, line] = (await runJob('cdxj', folder, { format: 'cdxj' })).text.split('\n');
    const { offset, length } = JSON.parse(line.slice(line.indexOf('{')));
    assert.deepEqual([offset, length], [Buffer.concat([...start, frames[0]]).length, frames[1].length].map(String));
    writeFileSync(`${folder}/b.cdxj`, line);
    assert.equal((await runJob('domains', `${folder}/b.cdxj`, { format: 'csv' })).text, 'domain,count\nb.org,1\n');
  }
  const whole = folderOf({ 'a.warc.zst': zstd(Buffer.concat(PAGES)) });
  assert.equal((await runJob('cdxj', whole, { format: 'cdxj' })).tally.damaged, 3n);
});

test("an index's keys and URLs may hold spaces", async () => {
  const [length] = PAGES.map((record) => record.length);
  const folder = folderOf({
    'a.warc': Buffer.concat(PAGES),
    'a.cdxj': `org,b)/my file 20260115120000 {"offset": "${length}", "length": "${length}", "filename": "a.warc"}\n`,
    'a.cdx': ` CDX N b a m s k r M S V g\norg,b)/my file 20260115120000 http://b.org/my file text/html 200 X - - ${length} ${length} a.warc\n`,
  });
  for (const name of ['a.cdxj', 'a.cdx'])
    assert.equal((await runJob('domains', `${folder}/${name}`, { format: 'csv' })).text, 'domain,count\nb.org,1\n');
});

test('a file whose inner records show through its container is counted once, however it is split', async () => {
  const members = gzipEach(Array(40).fill(PAGES).flat());
  const folder = folderOf({ 'a.gz': gzipSync(members, { level: 0 }), 'b.tar': await tar({ 'a.warc.gz': members }) });
  const { text, tally } = await runJob('domains', folder, { format: 'csv', 'split-size': 3000, strict: true });
  assert.deepEqual([text, tally.records], ['domain,count\na.org,80\nb.org,80\nc.org,80\n', 240n]);
});
