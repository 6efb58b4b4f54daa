// Rows in input order: a job stops once it has enough, and shows them before it ends.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { STOPPED_EARLY } from '../services/core/shuffle/input-order.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, startBucketmill, temporaryFolder, until } from '../tools/harness/process.ts';
import { crawlRecords } from '../tools/samples/crawl.ts';
import { Random } from '../tools/samples/random.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { withServers } from './support/cloud.ts';
import { pluginsOf } from './support/plugin.ts';
import { answersOf, failureOf, folderOf, runJob, useCleanEnv } from './support/run.ts';
import { shell } from './support/shell.ts';

useCleanEnv();
const numbered = (name, count) => Array.from({ length: count }, (_, index) => `${name}${index}\n`).join('');
const records = await crawlRecords(new Random(3), { pages: 120, holdsArchives: true });
const crawl = folderOf({
  'a.warc': Buffer.concat(records.slice(0, 120)),
  'b.warc.gz': gzipEach(records.slice(120, 200), 0),
  'c.warc.gz': gzipSync(Buffer.concat(records.slice(200))),
});

test('--limit gives the first rows of the whole result, at any split size, and leaves the rest unread', async () => {
  const whole = await runJob('records', crawl, { format: 'jsonl' });
  const lines = whole.text.split(/(?<=\n)/);
  for (const limit of [0, 1, 7, 119, 120, 121, 230, lines.length, lines.length + 1]) {
    for (const options of [{}, { 'split-size': 3000, workers: 2 }]) {
      const { text, tally } = await runJob('records', crawl, { format: 'jsonl', limit, ...options });
      assert.equal(text, lines.slice(0, limit).join(''), `${limit} rows, ${JSON.stringify(options)}`);
      // Later splits may start in an archive that a record holds, and then only a whole reading settles the order.
      if (limit < ('split-size' in options ? 8 : 122))
        assert.ok(
          tally.notes[STOPPED_EARLY] && tally.bytesRead < whole.tally.bytesRead && tally.records < 2 * limit + 9,
        );
      if (limit > lines.length)
        assert.deepEqual([tally.notes, tally.records], [whole.tally.notes, whole.tally.records]);
    }
  }
});

test('it stops in lists, indexes, Parquet and many small files, and waits for each result of --and', async () => {
  const files = Object.fromEntries(Array.from({ length: 600 }, (_, at) => [`logs/${1000 + at}.txt`, `${at}\n`]));
  const folder = folderOf({ ...files, 'list.txt': Object.keys(files).reverse().join('\n') });
  const small = await runJob('lines', `${folder}/logs`, { limit: 2 });
  assert.deepEqual([small.text, small.tally.records], ['0\n1\n', 2n]);
  assert.equal((await runJob('lines', `@${folder}/list.txt`, { limit: 2 })).text, '599\n598\n');

  const made = await answersOf(`${crawl}/[ab].*`, {
    'i.cdxj': ['cdxj', { 'full-paths': true }],
    'd.parquet': ['dump'],
  });
  for (const input of ['i.cdxj', 'd.parquet']) {
    const [all, few] = [
      await runJob('links', `${made.folder}/${input}`),
      await runJob('links', `${made.folder}/${input}`, { limit: 3 }),
    ];
    assert.deepEqual([all.text.startsWith(few.text), few.tally.rows, few.tally.records < 9n], [true, 3n, true]);
  }
  const both = await answersOf(crawl, {
    'links.jsonl': ['links', { limit: 1 }],
    'records.jsonl': ['records', { limit: 150 }],
  });
  assert.deepEqual([both.links.length, both.records.length], [1, 150]);
});

test('what lies past the limit cannot fail the job, but a missing input, or damage under --strict, does', async () => {
  const folder = folderOf({ 'a.txt': numbered('a', 5000), 'b.txt': Buffer.alloc(9000) });
  for (const options of [{}, { 'split-size': 4000, workers: 2 }]) {
    assert.equal((await runJob('lines', folder, { limit: 4999, ...options })).tally.rows, 4999n);
    assert.match(await failureOf('lines', folder, { limit: 5001, ...options }), /b\.txt/);
  }
  assert.match(
    await failureOf('lines', [`${folder}/a.txt`, `${folder}/absent`], { limit: 1 }),
    /absent matches nothing/,
  );
  const damaged = folderOf({ 'a.warc.gz': Buffer.concat([gzipEach(records.slice(0, 9)), Buffer.from('junk')]) });
  assert.match(await failureOf('records', damaged, { limit: 1, strict: true }), /--strict allows no damage/);
});

const SLOW_LINES = 1500;

/** Copies lines, and is slow on those of the second file until `gate` exists. */
function gated() {
  const slow = numbered('b', SLOW_LINES).replaceAll('\n', `${' '.repeat(10_000)}\n`);
  const cwd = folderOf({ 'in/a.txt': numbered('a', 3), 'in/b.txt': slow });
  const [plugins] = pluginsOf({
    gated: `plan: () => ({ columns: [column.text('line')], map(line, emit) {
      if (line[0] === 'b' && !process.getBuiltinModule('fs').existsSync('${cwd}/gate'))
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 40);
      if (line.startsWith('b${SLOW_LINES - 1} ') && process.env.FAILS) throw new Error('the last line');
      emit([line]);
    } })`,
  });
  return { cwd, plugins, open: () => writeFileSync(`${cwd}/gate`, ''), all: numbered('a', 3) + slow };
}

test('rows come while the job runs, and the whole is what a file would hold', async () => {
  const { cwd, plugins, open, all } = gated();
  const start = (format, env) =>
    startBucketmill(['run', 'gated', 'in', '--plugins', plugins, '--format', format], { cwd, env });
  const children = [start('csv'), start('json'), start('csv', { FAILS: '1' })];
  await until('the first rows', () => children.every(({ stdout }) => stdout.includes('b0')));
  open();
  assert.deepEqual(await Promise.all(children.map(({ ended }) => ended)), [0, 0, 1]);
  assert.equal(children[0].stdout, `line\n${all}`);
  assert.equal(
    JSON.parse(children[1].stdout)
      .map(({ line }) => `${line}\n`)
      .join(''),
    all,
  );
  assert.match(children[2].stderr, /the last line.*\nThe rows on standard output are only a part of the result/);
});

test('a job whose reader has gone stops, unless it also writes a file', async () => {
  const { cwd, plugins } = gated();
  const TMPDIR = temporaryFolder();
  const { code, stdout } = await shell(`bucketmill run gated in --plugins ${plugins} | head -2`, {
    cwd,
    env: { TMPDIR },
  });
  assert.deepEqual([code, stdout], [0, 'line\na0\n']);
  assert.equal((await shell('bucketmill run lines in --and lines -o all.txt | head -1', { cwd })).code, 0);
  assert.equal(readFileSync(`${cwd}/all.txt`, 'utf8').split('\n').length, 3 + SLOW_LINES + 1);
});

test(
  'on a mesh, rows that have been printed are not printed again when the coordinator and the parser die',
  withServers,
  async (t) => {
    const { cwd, plugins, open, all } = gated();
    const mesh = await Mesh.start({ env: { BUCKETMILL_PLUGINS: plugins, BUCKETMILL_LEASE_SECONDS: '2' } });
    t.after(() => mesh.stop());
    const [{ address }] = mesh.live('coordinator');
    const limited = await bucketmill(
      ['run', 'gated', 'in', '--limit', '2', '--split-size', '99999', '--server', address],
      { cwd },
    );
    assert.equal(limited.stdout, 'line\na0\na1\n');

    const child = startBucketmill(['run', 'gated', 'in', '--server', address], { cwd });
    await until('the first rows', () => child.stdout.includes('b0'));
    await mesh.remove('parser', 'SIGKILL');
    const printed = child.stdout.length;
    await mesh.add('parser');
    await until('rows of the second attempt', () => child.stdout.length > printed + 50);
    await mesh.remove('coordinator', 'SIGKILL');
    await mesh.add('coordinator', { BUCKETMILL_PORT: address.split(':')[1] });
    open();
    assert.deepEqual([await child.ended, child.stdout], [0, `line\n${all}`]);
  },
);
