import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { temporaryFolder } from '../tools/harness/process.ts';
import { gkgRow } from '../tools/samples/tables.ts';
import { folderOf, runJob, useCleanEnv } from './support/run.ts';
import { query } from './support/sql.ts';

useCleanEnv();

const VALUES = ['=1+1', '-5', '@x', 'a,"b"\nc\td', "'); DROP TABLE x; --", 'é😀\0', null, 1.5];
const input = folderOf({ a: JSON.stringify({ m: VALUES }) });
const explode = (options) => runJob('explode', input, { field: 'm', ...options });

test('csv and tsv are quoted, and guard formulas unless told not to', async () => {
  assert.equal(
    (await explode({ format: 'csv' })).text,
    `name,value\n0,'=1+1\n1,-5\n2,'@x\n3,"a,""b""\nc\td"\n4,'); DROP TABLE x; --\n5,é😀\0\n6,\n7,1.5\n`,
  );
  assert.equal(
    (await explode({ format: 'tsv', 'raw-csv': true, limit: 4 })).text,
    'name\tvalue\n0\t=1+1\n1\t-5\n2\t@x\n3\t"a,""b""\nc\td"\n',
  );
});

test('json, jsonl, txt and parquet are exact, and .gz compresses', async () => {
  const rows = VALUES.map((value, name) => ({ name, value }));
  const folder = temporaryFolder();
  assert.deepEqual(JSON.parse(gunzipSync((await explode({ output: `${folder}/new/A.JSON.GZ` })).bytes)), rows);
  assert.equal((await explode({ format: 'jsonl' })).text, rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
  assert.equal((await explode({ format: 'txt', limit: 4 })).text, '0 =1+1\n1 -5\n2 @x\n3 a,"b"\\nc\td\n');
  await explode({ output: `${folder}/it's.parquet` });
  assert.deepEqual((await query(`SELECT value FROM '${folder}/it''s.parquet'`)).flat(), [
    ...VALUES.slice(0, -1),
    '1.5',
  ]);
});

test('a result with no rows is still a sound file', async () => {
  const none = (options) => runJob('lines', input, { match: 'absent', ...options });
  assert.deepEqual(
    [(await none({ format: 'csv' })).text, JSON.parse((await none({ format: 'json' })).text)],
    ['line\n', []],
  );
  const output = `${temporaryFolder()}/none.parquet`;
  await none({ output });
  assert.deepEqual(await query(`SELECT count(line) FROM '${output}'`), [['0']]);
});

test('any text passes through a reduction unchanged, and sorts by its bytes', async () => {
  const names = ['\0', '\x0e0', '\x0eI', 'a\rb', '"q', "') --", '\\N', 'a', 'a\0', 'é', '\uff21', '😀'];
  const folder = folderOf({ a: names.map((name) => `${gkgRow('20150218000000', [`x${name}x`])}\n`).join('') });
  const expected = names.map((name) => `x${name}x`).sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  const { text } = await runJob('topics', folder, { top: 99, format: 'json' });
  assert.deepEqual(
    JSON.parse(text).map(({ topic }) => topic),
    expected,
  );
});
