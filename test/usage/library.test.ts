// The package as a program and a plugin's author meet it.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { connect, MillError, rows, run } from '../../services/api/index.ts';
import { collect } from '../../services/lib/util/async.ts';
import { bucketmill, Child, finish, ROOT, temporaryFolder } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gkgRows } from '../../tools/samples/tables.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { pluginsOf } from '../support/plugin.ts';
import { rawPage } from '../support/read.ts';
import { failureOf, folderOf, runJob, useCleanEnv } from '../support/run.ts';

useCleanEnv();
const data = folderOf({
  'crawl.warc.gz': gzipEach([
    ...(await crawlRecords(new Random(1), { pages: 40 })),
    rawPage('<p>the bare <img src=a.png>'),
  ]),
  'gkg.csv': gkgRows(new Random(1), 20).join('\n'),
  'rows.jsonl': '{"id":9007199254740993,"text":"grinding wheat"}\n{"id":2,"text":null}\nnot JSON\n',
  'lines.txt': Array.from({ length: 3000 }, (_, index) => `line number ${index}\n`).join(''),
});
const crawl = [`${data}/crawl.warc.gz`];
const lines = [`${data}/lines.txt`];
const tsc = async (cwd, ...args) => (await finish(new Child(`${ROOT}node_modules/.bin/tsc`, args, { cwd }))).stdout;

function projectOf(files) {
  const folder = folderOf({ 'package.json': '{"type":"module"}', ...files });
  mkdirSync(`${folder}/node_modules`);
  symlinkSync(ROOT, `${folder}/node_modules/bucketmill`);
  return folder;
}

test('rows() gives exact rows and then the job, several at once, and stops when the loop is left', async () => {
  process.env.TMPDIR = temporaryFolder();
  const query = rows({ analysis: 'sql', inputs: [`${data}/rows.jsonl`], options: { query: 'FROM rows' } });
  const matching = rows({ analysis: 'lines', inputs: lines, options: { match: /r 29\d\d$/ } });
  const [found, matched] = await Promise.all([collect(query), collect(matching)]);
  assert.deepEqual(found, [
    { id: 9007199254740993n, text: 'grinding wheat' },
    { id: 2, text: null },
  ]);
  assert.deepEqual([query.job.tally.damaged, matched.length, matched[0]], [1n, 100, { line: 'line number 2900' }]);
  for await (const { line } of rows({ analysis: 'lines', inputs: lines })) if (line) break;
  await assert.rejects(collect(rows({ analysis: 'lines', inputs: [`${data}/absent`] })), {
    code: 'failed',
    message: /^\S+absent matches nothing/,
  });
  await assert.rejects(
    collect(rows({ analysis: 'lines', inputs: lines }, { signal: AbortSignal.abort('enough') })),
    /enough/,
  );
  assert.deepEqual(readdirSync(process.env.TMPDIR), []);
  delete process.env.TMPDIR;
});

test('a wrong argument gets a MillError that names it', async () => {
  const good = { analysis: 'lines', inputs: lines, output: `${temporaryFolder()}/x.csv` };
  const cases = [
    [() => run(), /^the request: expected an object/],
    [() => run('domains', crawl), /^the request/],
    [() => run({ ...good, analysis: undefined }), /^analysis: /],
    [() => run({ ...good, analysis: 'line' }), /did you mean lines/],
    [() => run({ ...good, inputs: lines[0] }), /^inputs: expected an array/],
    [() => run({ ...good, inputs: [1] }), /^inputs: /],
    [() => run({ ...good, output: undefined }), /^output: name a file, or call rows/],
    [() => run({ ...good, limit: 1 }), /^limit: belongs in the request's options/],
    [() => run({ ...good, options: 'x' }), /^options: /],
    [() => run({ ...good, options: { limit: {} } }), /^options.limit: /],
    [() => run({ ...good, options: { match: null } }), /^options.match: /],
    [() => run({ ...good, options: { match: /a/i } }), /no flags/],
    [() => run({ ...good, also: {} }), /^also: /],
    [() => run({ ...good, also: [null] }), /^also\[0\].analysis: /],
    [() => run(good, null), /^the second argument/],
    [() => run(good, { plugins: 'a.ts' }), /^plugins: /],
    [() => run(good, { signal: {} }), /^signal: /],
    [() => run(good, { workers: 0 }), /workers: expected a whole number/],
    [() => collect(rows(good)), /takes no output/],
    [() => collect(rows({ analysis: 'extract', inputs: crawl })), /extract is written as warc/],
    [() => connect('localhost:1'), /^the argument: /],
  ];
  for (const [call, message] of cases)
    await assert.rejects(
      call,
      (error) => error instanceof MillError && error.code === 'usage' && message.test(error.message),
      String(call),
    );
});

test('the rows of the built-in analyses have their declared types, and wrong names do not type-check', async () => {
  const options = { files: { kind: 'html' }, grep: { words: 'the' }, 'domain-graph': { minCount: 1 } };
  const inputs = { topics: [`${data}/gkg.csv`], lines };
  const declared = readFileSync(`${ROOT}dist/services/api/built-in-rows.d.ts`, 'utf8');
  const checks = [];
  for (const [, analysis] of declared.split('interface')[1].matchAll(/^ {4}'?([\w-]+)'?:/gm)) {
    const request = { analysis, inputs: inputs[analysis] ?? crawl, options: options[analysis] };
    const found = await collect(rows(request, { workers: 1 }));
    checks.push(
      `${JSON.stringify([...found.slice(0, 5), ...found.slice(-2)])} satisfies BuiltInRows['${analysis}'][];`,
    );
  }
  assert.ok(checks.filter((check) => check.startsWith('[{')).length >= 20);
  const program = `import { type BuiltInRows, countBy, defineAnalysis, rows } from 'bucketmill';
    ${checks.join('\n')}
    for await (const row of rows({ analysis: 'domains', inputs: [] })) {
      row.count.toFixed();
      // @ts-expect-error
      row.url;
    }
    for await (const { n } of rows<{ n: number }>({ analysis: 'sql', inputs: [] })) n.toFixed();
    defineAnalysis({ name: 'a', summary: '', reads: 'rows', plan: () => ({ ...countBy('a'), needs: ['any'], map() {} }) });
    // @ts-expect-error
    defineAnalysis({ name: 'a', summary: '', reads: 'pages', plan: () => ({ ...countBy('a'), needs: ['lnks'], map() {} }) });`;
  assert.equal(
    await tsc(projectOf({ 'program.ts': program }), '--strict', '--noEmit', '--module', 'nodenext', 'program.ts'),
    '',
  );
});

test('new-plugin writes plugins that run and type-check, with the package installed or not', async () => {
  const cwd = temporaryFolder();
  const inputs = {
    pages: 'crawl.warc.gz',
    records: 'crawl.warc.gz',
    articles: 'gkg.csv',
    rows: 'rows.jsonl',
    lines: 'lines.txt',
  };
  for (const [reads, input] of Object.entries(inputs)) {
    assert.equal((await bucketmill(['new-plugin', `my-${reads}`, '--reads', reads], { cwd })).code, 0);
    const { stdout, stderr } = await bucketmill(['run', `./my-${reads}.ts`, `${data}/${input}`], { cwd });
    assert.match(stdout, /^word,count\n\p{L}{4,},\d+\n/u, `${reads}: ${stderr}`);
  }
  assert.equal(await tsc(cwd), '');
  for (const [name, message] of [
    ['my-rows', /already exists/],
    ['domains', /built-in/],
    ['A b', /lower-case/],
  ])
    assert.match((await bucketmill(['new-plugin', name], { cwd })).stderr, message);

  const project = projectOf({});
  await bucketmill(['new-plugin', 'mine'], { cwd: project });
  assert.equal(await tsc(project, '--noEmit', 'mine.ts'), '');
});

test('what a plugin prints goes to standard error', async () => {
  const [plugins] = pluginsOf({
    noisy: `plan() { console.log('planning'); return { columns: [column.text('line')],
      map(line, emit) { console.log('mapping'); process.stdout.write('writing\\n'); emit([line]); } }; }`,
  });
  const { stdout, stderr } = await bucketmill(['run', `${plugins}/noisy.mjs`, ...lines, '--format', 'txt']);
  assert.equal(stdout, readFileSync(lines[0], 'utf8'));
  assert.deepEqual([stderr.startsWith('planning\n'), stderr.match(/mapping\nwriting\n/g).length], [true, 3000]);
});

test("a plugin's exception names its line", async () => {
  const source = (place) => `import { column, defineAnalysis } from 'bucketmill';
    import { explode } from '../helper.ts';
    interface Unused {
      takes: 'lines';
    }
    const at = (place: string): void => { if (place === '${place}') throw new Error('oops'); };
    at('load');
    export default defineAnalysis({ name: 'faulty', reads: 'lines', plan: () => (at('plan'), {
      columns: [column.integer('n')],
      async setup() { await null; at('setup'); },
      map(line, emit) {
        at('map');
        if ('${place}' === 'helper') explode();
        emit([line]);
      },
    }) });`;
  const places = {
    load: 'faulty.ts:6',
    plan: 'faulty.ts:6',
    setup: 'faulty.ts:6',
    map: 'faulty.ts:6',
    helper: 'helper.ts:2',
    emit: 'faulty.ts:14',
  };
  for (const [place, line] of Object.entries(places)) {
    const cwd = folderOf({
      'faulty.ts': source(place),
      'helper.ts': 'export function explode() {\n  JSON.parse("{");\n}',
    });
    const { stderr } = await bucketmill(['run', './faulty.ts', ...lines], { cwd });
    assert.ok(stderr.includes(`(${cwd}/${line})`), `${place}: ${stderr}`);
  }
});

test('setup is awaited once on each thread, before the first item, and its failure fails the job', async () => {
  const log = `${temporaryFolder()}/calls`;
  writeFileSync(log, '');
  const plugins = pluginsOf({
    loading: `plan() { let word; return { ...countBy('word'), map: (_, emit) => emit([word]), async setup() {
      const fs = await import('node:fs/promises');
      await fs.appendFile('${log}', (await import('node:worker_threads')).threadId + '\\n');
      word = 'loaded';
    } }; }`,
    failing: `plan: () => ({ ...countBy('a'), map() {}, setup: () => Promise.reject(new Error('no model')) })`,
  });
  const { text } = await runJob('loading', lines, { plugins, workers: 2, 'split-size': 2000 });
  const threads = readFileSync(log, 'utf8').trim().split('\n');
  assert.deepEqual(
    [text, threads.length <= 2, new Set(threads).size],
    ['word,count\nloaded,3000\n', true, threads.length],
  );
  assert.match(await failureOf('failing', lines, { plugins }), /^failing failed in setup: no model/);
});
