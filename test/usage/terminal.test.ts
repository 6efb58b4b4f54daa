// The command as a person meets it: help, hints, pipes, tables and `up`.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { ANALYSES } from '../../services/analyses/catalog.ts';
import { COMMANDS } from '../../services/cli/command-table.ts';
import { formatHelp } from '../../services/cli/help.ts';
import { jobHelp } from '../../services/cli/job-help.ts';
import { flagName } from '../../services/core/analysis/options.ts';
import { COMMON_OPTIONS } from '../../services/core/job/common-options.ts';
import { bucketmill, freePorts, temporaryFolder, until } from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { toolPath } from '../../tools/servers/install.ts';
import { withServers } from '../support/cloud.ts';
import { folderOf, runJob } from '../support/run.ts';
import { onTerminal, PATH, screenOf, shell, startOnTerminal, withTerminal } from '../support/shell.ts';

const cwd = folderOf({
  'crawl/a.warc.gz': gzipEach(await crawlRecords(new Random(1), { pages: 60 })),
  'latin.txt': Buffer.from('caf\xe9\n', 'latin1'),
  'logs/a.jsonl': '{"n":1}\n{"n":2}\n',
  'logs/_SUCCESS': '',
});
const fits = (text, width) => text.split('\n').every((line) => line.length <= width);

test('with no -o, a pipe or a file gets every row, in CSV or in the format named', async () => {
  const { text } = await runJob('links', `${cwd}/crawl`);
  assert.ok(text.split('\n').length > 100);
  assert.equal((await bucketmill(['run', 'links', 'crawl'], { cwd })).stdout, text);
  const { stdout } = await shell('bucketmill run links crawl --format jsonl.gz > x.gz && zcat x.gz | wc -l', { cwd });
  assert.equal(Number(stdout), text.split('\n').length - 2);
});

test('standard input, /dev/stdin, <(...) and named pipes are read as files are', async () => {
  const TMPDIR = temporaryFolder();
  const { text } = await runJob('domains', `${cwd}/crawl`);
  for (const script of [
    'cat crawl/* | bucketmill run domains - --split-size 5000',
    'zcat crawl/* | bucketmill run domains /dev/stdin',
    'bucketmill run domains - < crawl/a.warc.gz',
    'bucketmill run domains <(cat crawl/*)',
    'mkfifo pipe; cat crawl/* > pipe & bucketmill run domains pipe',
    'ls crawl/* | bucketmill run domains @-',
    'bucketmill run dump crawl --format parquet | bucketmill run domains -',
  ]) {
    const { stdout, stderr } = await shell(script, { cwd, env: { TMPDIR } });
    assert.equal(stdout, text, `${script}: ${stderr}`);
  }
  assert.deepEqual(readdirSync(TMPDIR), []);
  const query = `bucketmill run sql - --query 'SELECT sum(n) AS total FROM rows'`;
  assert.equal((await shell(`(read first; ${query}) < logs/a.jsonl`, { cwd })).stdout, 'total\n2\n');
  const parquet = `bucketmill run sql logs --query 'FROM rows' --format parquet | ${query}`;
  assert.equal((await shell(parquet, { cwd })).stdout, 'total\n3\n');
  const damaged = await shell('(cat crawl/*; echo junk) | bucketmill run domains -', { cwd });
  assert.match((await shell('cat crawl/* | bucketmill run links', { cwd })).stderr, /Write - to read standard input/);
  assert.match(damaged.stderr, /\/dev\/stdin at offset \d+: not gzip data/);
});

test('help puts the analysis, an example and its own flags first, in 50 lines of 100 columns', async () => {
  for (const [name, command] of Object.entries(COMMANDS)) {
    const { stdout } = await bucketmill([name, '--help']);
    assert.ok(stdout.split('\n').length <= 51 && fits(stdout, 100), name);
    if ('load' in command) continue;
    for (const named of ANALYSES) {
      const [short, full] = [false, true].map((isFull) =>
        formatHelp(jobHelp({ name, command, analyses: ANALYSES, named, isFull })),
      );
      assert.ok(short.split('\n').length <= 51 && fits(short, 100) && fits(full, 100), `${name} ${named.name}`);
      for (const key of Object.keys(named.options))
        assert.match(short, new RegExp(`Example:.*\n  --${flagName(key)}\\s.*Usual flags`, 's'));
    }
  }
  const { stdout } = await bucketmill(['run', 'domains', '--help-all']);
  for (const key of Object.keys({ ...COMMON_OPTIONS, ...COMMANDS.run.flags }))
    assert.match(stdout, new RegExp(`  --${flagName(key)}\\s`));
  assert.match((await bucketmill(['help', 'run', 'sql'])).stdout, /^One SELECT.*Example:.*--query <SELECT>/s);
  assert.equal((await bucketmill(['run', 'lines', 'latin.txt', '--match', '--help'], { cwd })).stdout, '');
});

test('each slip gets one hint', async () => {
  const [port] = await freePorts(1);
  const cases = [
    ['run domian', 2, /"domian" is not an analysis; did you mean domains\?\n$/],
    ['domains crawl', 2, /try: bucketmill run domains crawl\n$/],
    ['run crawl/ domains -o x.csv', 2, /goes before the inputs; try: bucketmill run domains crawl\/ -o x.csv\n$/],
    ['run crawl links', 2, /try: bucketmill run links crawl\n$/],
    ['run s3://a/b.gz', 2, /name an analysis before the inputs/],
    ['domains s3n://KEY:SECRET@bucket/x', 2, /run domains s3n:\/\/bucket\/x\n$/],
    ['run text crawl', 2, /did you mean pages\?/],
    ['list', 2, /did you mean jobs\?/],
    ['preview logs/a.jsonl', 2, /try: bucketmill preview sql logs\/a.jsonl --query 'FROM rows'/],
    ['run domains crawl --domain a.org', 2, /Did you mean --keep-domains\?/],
    ['run sql logs -c x', 2, /Did you mean --query\?/],
    ['run lines logs --match 1 --match 2', 0, /^--match takes one value, so only the last is used.\n/],
    ['run sql crawl --query select/**/count(*)from/**/pages --keep-dates 1999', 0, /--keep-dates 1999 left nothing/],
    ['statsu', 2, /did you mean status\?/],
    [`jobs --server 127.0.0.1:${port}`, 1, /no mesh answers at .* start one with `bucketmill up`/],
    [`submit domains - --server 127.0.0.1:${port}`, 2, /a mesh cannot read \/dev\/stdin/],
    ['run domains crawl --keep-domains none.test', 0, /\n--keep-domains none.test left nothing to analyse.\n$/],
    ['run domain-graph crawl --min-count 9999 --quiet', 0, /Nothing reached --min-count 9999; try --min-count 1.\n$/],
    ['run domain-graph crawl --max-docs 1', 0, /Nothing reached --min-count 6;/],
  ];
  for (const [line, expected, message] of cases) {
    const { code, stderr } = await bucketmill(line.split(' '), { cwd });
    assert.match(stderr, message);
    assert.equal(code, expected, line);
  }
});

test('--quiet shows what may make the answer wrong, and nothing else', async () => {
  const said = async (input) => (await bucketmill(['run', 'lines', input, '--quiet'], { cwd })).stderr;
  assert.equal(
    await said('latin.txt'),
    '1 × line that is not UTF-8, read as Windows-1252 (--encoding names another)\n',
  );
  assert.equal(await said('logs'), '');
});

test('bash completes commands, analyses, flags and their choices, and leaves files to itself', async () => {
  const completed = async (line) => {
    const words = line.split(' ');
    const script = `source <(bucketmill completion bash); COMP_WORDS=(${words.map((word) => `'${word}'`).join(' ')})
      COMP_CWORD=${words.length - 1}; _bucketmill; echo "\${COMPREPLY[@]}"`;
    return (await shell(script)).stdout.trim();
  };
  const cases = {
    'bucketmill re': 'result resume',
    'bucketmill run doma': 'domains domain-graph',
    'bucketmill run --limit 3 backlinks x --ta': '--target',
    'bucketmill run domains x --by ': 'domain host',
    'bucketmill run domains x -o a.csv --and pagera': 'pagerank',
    'bucketmill serve p': 'parser publisher',
    'bucketmill run domains do': '',
    'bucketmill run -o do': '',
  };
  for (const [line, expected] of Object.entries(cases)) assert.equal(await completed(line), expected, line);
});

test('fish completes too', { skip: spawnSync('fish', ['-v']).error && 'needs fish' }, async () => {
  const { stdout } = await shell(`fish -c 'bucketmill completion fish | source; complete -C "bucketmill run pager"'`);
  assert.match(stdout, /^pagerank\tThe PageRank/);
});

test('a terminal of 80 columns gets a table that fits, and help that does', withTerminal, async () => {
  const screen = await onTerminal('bucketmill run pages crawl', { cwd });
  assert.ok(fits(screen, 80), screen);
  assert.match(screen, /^ +crawl_date .*url .*content\n(\d{14} .*\n){20}\(No room for .*These are the first 20 rows/s);
  assert.ok(fits(await onTerminal('bucketmill run domains --help-all'), 80));
  assert.match(await onTerminal('bucketmill run lines -'), /stdin is the terminal; pipe data into it/);
});

test('up on a terminal prints its addresses and its jobs, and Ctrl-C ends it in silence', {
  skip: withTerminal.skip || withServers.skip,
}, async (t) => {
  const folder = temporaryFolder();
  const env = { PATH: `${dirname(toolPath('nats-server'))}:${PATH}` };
  const child = startOnTerminal(
    `echo $$ > ${folder}/pid; exec bucketmill up --port 0 --workers 1 --work-dir ${folder}/store`,
    { env },
  );
  t.after(() => child.stop());
  const [, server] = await until('its address', () =>
    /gRPC +(\S+)\s.*Job page +http.*another terminal/s.exec(child.stdout),
  );
  const cli = (...args) => bucketmill([...args, '--server', server], { cwd });
  const id = (await cli('submit', 'domains', 'crawl', '--limit', '2')).stdout.trim();
  const short = id.slice(-8, -4);
  assert.equal((await cli('watch', short)).code, 0);
  assert.match((await cli('result', short)).stdout, /^domain,count\n.*\n.*\n$/);
  assert.doesNotMatch((await cli('status', short)).stdout, /\$/);
  await cli('run', 'domains', 'absent');
  await until('the failure', () => child.stdout.includes('failed'));
  assert.match((await cli('status', id.slice(0, 4))).stderr, /fits 2 jobs/);
  assert.equal((await cli('jobs', '--state', 'succeeded', '--search', 'CRAWL')).stdout.split('\n').length, 3);

  assert.match(
    await onTerminal(`bucketmill jobs --server ${server}`),
    /\n\w{8} +failed +domains .*absent\n\w{8} +succeeded/,
  );
  const second = await bucketmill(['up', '--port', server.split(':')[1]], { env });
  assert.match(second.stderr, /^bucketmill: cannot listen on .* a mesh may be running there already.*\n$/);

  process.kill(-Number(readFileSync(`${folder}/pid`, 'utf8')), 'SIGINT');
  assert.equal(await child.ended, 0);
  const lines = screenOf(child).split('\n\n')[1].trim().split('\n');
  assert.deepEqual(
    lines.map((line) => /^\d\d:\d\d:\d\d {2}\w{8} {2}(\w+):/.exec(line)?.[1] ?? line),
    ['started', 'succeeded', 'started', 'failed'],
  );
});
