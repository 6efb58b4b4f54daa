import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { checked } from '../services/analyses/checked/analysis.ts';
import { loadPlugin } from '../services/analyses/plugins.ts';
import { column, defineAnalysis } from '../services/core/plugin-api.ts';
import { Mesh } from '../tools/harness/mesh.ts';
import { bucketmill, Child, finish, ROOT } from '../tools/harness/process.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { withServers } from './support/cloud.ts';
import { MANUAL_FILES } from './support/manual.ts';
import { rawPage } from './support/read.ts';
import { folderOf, runJob, useCleanEnv } from './support/run.ts';

useCleanEnv();

const PLUGIN = MANUAL_FILES['generators.ts'];
const generated = (name, url) => rawPage(`<meta name="generator" content="${name}">`, { url });
const pages = [
  generated('WordPress 6.1', 'http://a.org/'),
  generated('WordPress 5', 'http://b.org/'),
  generated('Hugo 1', 'http://c.org/'),
  rawPage(''),
];
const cwd = folderOf({
  ...MANUAL_FILES,
  'sample/a.warc.gz': gzipEach(pages),
  'crawl/a.warc.gz': gzipEach(pages),
  'broken.ts': PLUGIN.replace("'generators'", "'broken'").replace(
    'map(page, emit) {',
    "map(page, emit) { if (page.host === 'b.org') null.x;",
  ),
  'package.json': '{"type":"module"}',
});

test("the manual's plugin runs by its path with its own flags, beside a built-in analysis", async () => {
  assert.ok(PLUGIN.trimEnd().split('\n').length <= 20);
  const args = [
    'run',
    './generators.ts',
    'crawl',
    '-o',
    'a.csv',
    '--versions',
    '--and',
    'domains',
    '--limit',
    '1',
    '-o',
    'b.csv',
    '--skip-domains',
    'a.org',
  ];
  const { code, stderr } = await bucketmill(args, { cwd });
  assert.equal(code, 0, stderr);
  assert.match(stderr, /Wrote 2 rows .*a\.csv\nWrote 1 row .*b\.csv/);
  assert.equal(readFileSync(`${cwd}/a.csv`, 'utf8'), 'generator,count\nHugo 1,1\nWordPress 5,1\n');
  assert.equal(readFileSync(`${cwd}/b.csv`, 'utf8'), 'domain,count\nb.org,1\n');
});

test('an exception names the plugin and the record, and nothing is published', async () => {
  const { code, stderr } = await bucketmill(['run', './broken.ts', 'crawl', '-o', 'c.csv'], { cwd });
  assert.match(
    stderr,
    new RegExp(`broken failed on .*a\\.warc\\.gz at offset ${gzipEach(pages.slice(0, 1)).length}: Cannot read`),
  );
  assert.deepEqual([code, existsSync(`${cwd}/c.csv`)], [1, false]);
});

test('a slip in a plugin is an error, and never a wrong file', async () => {
  const planOf = (plan) =>
    checked(
      defineAnalysis({
        name: 'mine',
        reads: 'pages',
        plan: () => ({ columns: [column.integer('n')], map() {}, ...plan }),
      }),
    ).plan({});
  assert.throws(() => planOf({ needs: ['link'] }), /mine: needs has link; choose from links/);
  assert.throws(
    () => planOf({ reduce: { keys: ['a'], sql: '', orderBy: ['m'] } }),
    /orderBy may name only the columns n/,
  );
  assert.throws(() => planOf({ map: (_, emit) => emit([1, 2]) }).map(), /emit takes an array of n/);
  assert.throws(() => planOf({ map: (_, emit) => emit([undefined]) }).map(), /n must be integer, not undefined/);
  assert.throws(() => planOf({ map: async () => {} }).map(), /map may not be async/);
  const folder = folderOf({ 'a.ts': 'export default {', 'b.ts': 'export const b = 1' });
  await assert.rejects(loadPlugin(`${folder}/a.ts`), /cannot load the plugin .*a\.ts: .*Unexpected token/);
  await assert.rejects(loadPlugin(`${folder}/b.ts`), /default export must come from defineAnalysis/);
});

test('text and real numbers sort downwards across aggregators, and BadItem counts a record as damaged', async () => {
  const source = `import { BadItem, column, defineAnalysis } from 'bucketmill';
    export default defineAnalysis({ name: 'halves', summary: '', reads: 'lines', plan: () => ({
      columns: [column.real('half'), column.text('line')],
      map(line, emit) { if (line === 'x') throw new BadItem('no number'); emit([line]); },
      reduce: { keys: ['line'], sql: 'SELECT (line::INT // 10) / 2 AS half, line FROM emitted', orderBy: ['-half', '-line'] } }) });`;
  const numbers = Array.from({ length: 600 }, (_, index) => String(index - 300));
  const folder = folderOf({ 'plugins/halves.mjs': source, input: `x\n${numbers.join('\n')}` });
  const job = await runJob('halves', `${folder}/input`, {
    plugins: [`${folder}/plugins`],
    'split-size': 1000,
    format: 'json',
  });
  const rows = numbers.map((line) => ({ half: Math.trunc(line / 10) / 2 + 0, line }));
  assert.deepEqual(
    JSON.parse(job.text),
    rows.sort((a, b) => b.half - a.half || (a.line < b.line ? 1 : -1)),
  );
  assert.deepEqual([job.stages[2].tasks > 1, job.tally.skipped[0].reason], [true, 'no number']);
});

test(
  "a mesh runs the plugins that its operator installed and no others, and the manual's programs type-check and run",
  withServers,
  async (t) => {
    const mesh = await Mesh.start({ env: { BUCKETMILL_PLUGINS: `${cwd}/generators.ts` } });
    t.after(() => mesh.stop());
    const server = mesh.live('coordinator')[0].address;
    const remote = (...args) => bucketmill(['run', ...args, '--server', server], { cwd });
    assert.match((await remote('generators', 'crawl', '--versions')).stdout, /WordPress 6\.1,1/);
    assert.match((await remote('./broken.ts', 'crawl')).stderr, /"broken" is not an analysis/);
    await assert.rejects(mesh.submit({ analysis: `${cwd}/broken.ts`, inputs: [cwd] }), /is not an analysis/);

    mkdirSync(`${cwd}/node_modules`);
    symlinkSync(ROOT, `${cwd}/node_modules/bucketmill`);
    const sources = Object.keys(MANUAL_FILES).filter((name) => name.endsWith('.ts'));
    const compiled = await finish(
      new Child(`${ROOT}node_modules/.bin/tsc`, ['--strict', '--module', 'nodenext', ...sources], { cwd }),
    );
    assert.equal(compiled.stdout, '');
    const programs = { 'client.js': 'SUCCEEDED\n', 'typed-rows.js': '200 4\n0 damaged records\n' };
    for (const [program, printed] of Object.entries(programs)) {
      const env = { BUCKETMILL_SERVER: server };
      const { stdout, stderr } = await finish(new Child(process.execPath, [program], { cwd, env }));
      assert.equal(stdout, printed, stderr);
    }

    await mesh.remove('parser');
    writeFileSync(`${cwd}/generators.ts`, `${PLUGIN}\n// another version`);
    await mesh.add('parser');
    assert.match((await remote('generators', 'crawl')).stderr, /the plugin generators of job \S+ has changed/);
  },
);
