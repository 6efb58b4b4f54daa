import assert from 'node:assert/strict';
import { test } from 'node:test';
import { readRows } from '../../../test/support/read.ts';

const asLines = (rows) =>
  [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].map((cells) => cells.join('/')).join(' ');

async function assertTable(text, expected, { note, ...options } = {}) {
  const { rows, notes, losses } = await readRows(text, options);
  assert.deepEqual([asLines(rows), losses], [expected, []], text);
  if (note) assert.match(notes.join(), note, text);
  else assert.doesNotMatch(notes.join(), /--/, text);
}

test('the header is found under titles, and is known when it comes again', async () => {
  const files = [
    'id,name\n1,a\n2,b\n',
    'Monthly report\nMade on 2024-03-01\n\nid,name\n1,a\n2,b\n',
    'Sales, by region, 2024\nid,name\n1,a\n2,b\n',
    'Report;;\n;;\nid;name;\n1;a;\n2;b;\n',
    '# made by a script\nid|name\n1|a\n2|b',
    'sep=:\nid:name\n1:a\n2:b\n',
    'id, name\n1, "a"\n2, b\n',
    'id,name\n1,a\n\ufeffID,Name\n2,b\n',
    'id,name\n1,a,\n2,b,\n',
  ];
  for (const text of files) await assertTable(text, 'id/name 1/a 2/b');
});

test('of two delimiters that fit, the one that shows a header is taken', async () => {
  const { rows, losses } = await readRows('id,tags\n1,a;b\n2,c;d\n3,e;f,x\n');
  assert.deepEqual([asLines(rows), losses.length], ['id/tags 1/a;b 2/c;d', 1]);
  await assertTable('Report, 2024\nid;price\n1;2,5\n2;3,5\n', 'id/price 1/2,5 2/3,5');
});

test('every column gets a name of its own', async () => {
  await assertTable('name,score,Score,,score_1\na,1,2,x,3\n', 'name/score/Score_2/column3/score_1 a/1/2/x/3');
  await assertTable(',n,\n0,5,x\n', 'column0/n/column2 0/5/x');
});

test('a first row that is data stays data, and a guess is noted with the flag that settles it', async () => {
  const none = { note: /no header.*--columns/ };
  await assertTable('1,alpha,10\n2,beta,20\n', 'column0/column1/column2 1/alpha/10 2/beta/20', none);
  await assertTable('1,alpha,\n2,beta,x\n', 'column0/column1/column2 1/alpha/ 2/beta/x', none);
  await assertTable('a\thttp://a.org/\n', 'column0/column1 a/http://a.org/', none);
  await assertTable('ann,red\nbo,red\n', 'column0/column1 ann/red bo/red', none);
  await assertTable('1,5;2,5\n3,5;4,5\n', 'column0/column1 1,5/2,5 3,5/4,5', none);
  const unclear = { note: /may be data.*--header/ };
  await assertTable('name,city\nann,Oslo\n', 'name/city ann/Oslo', unclear);
  await assertTable('land,y,2019,2020\nNO,a,5,6\n', '2019/2020/land/y 5/6/NO/a', unclear);
});

test('flags settle what the file leaves unclear', async () => {
  await assertTable('name,city\nann,Oslo\n', 'column0/column1 name/city ann/Oslo', { header: 'no' });
  await assertTable('1,2\n3,4\n', '1/2 3/4', { header: 'yes' });
  await assertTable('ann,Oslo\nbo,Rome\n', 'a/b ann/Oslo bo/Rome', { columns: 'a,b' });
  await assertTable('x,y\nann,Oslo\n', 'a/b ann/Oslo', { columns: 'a,b', header: 'yes' });
  await assertTable('id,n\n1,?\n', 'id/n 1/', { null: '?' });
  await assertTable('id,t\n1,"a^"b"\n', 'id/t 1/a"b', { escape: '^' });
  assert.deepEqual((await readRows('1,2,3\n', { columns: 'a,b' })).losses, [
    'the row has 3 cells, and --columns names 2',
  ]);
});

test('a backslash before a quote escapes it only in a file that is written so', async () => {
  await assertTable('id,t\n1,"say \\"hi\\", then\ngo"\n2,"a\\\\"\n', 'id/t 1/say "hi", then\ngo 2/a\\');
  await assertTable('id,t\n1,"C:\\dir\\"\n2,"a ""b"""\n', 'id/t 1/C:\\dir\\ 2/a "b"');
  const { rows, notes } = await readRows(`id,t\n${'1,plain\n'.repeat(40_000)}2,"the \\"big\\", one"\n`);
  assert.deepEqual([rows.at(-1).t, /--escape/.test(notes)], ['the "big", one', true]);
});

test('one bad byte does not garble the rest of a line of UTF-8', async () => {
  const bytes = Buffer.concat([Buffer.from('id,t\n1,Zoë Bäl'), Buffer.from('\xff\n2,caf\xe9\n', 'latin1')]);
  await assertTable(bytes, 'id/t 1/Zoë Bäl\ufffd 2/café', { note: /bad bytes.*Windows-1252/ });
});
