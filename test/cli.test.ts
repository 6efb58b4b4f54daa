import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { create } from '@bufbuild/protobuf';
import { describeProgress } from '../services/cli/display/progress.ts';
import { JobSchema } from '../services/lib/messages.ts';
import { bucketmill, finish, temporaryFolder } from '../tools/harness/process.ts';
import { gzipEach } from '../tools/samples/warc.ts';
import { rawPage } from './support/read.ts';
import { folderOf } from './support/run.ts';
import { startOnTerminal, withTerminal } from './support/shell.ts';

const pages = ['a.org', 'a.org', 'b.org'].map((host) =>
  rawPage('<a href=/>\x1b]0;owned\x07\u202e</a>', { url: `http://${host}/` }),
);
const archive = Buffer.concat([gzipEach(pages), Buffer.from('junk')]);
const cwd = folderOf({ 'crawl/a.warc.gz': archive });

test('every command has help with an example', async () => {
  const { stdout } = await bucketmill(['--help']);
  const commands = [...stdout.split('Commands:')[1].matchAll(/^ {2}(?!help|bucketmill)([a-z]+) /gm)].map(
    (match) => match[1],
  );
  for (const name of 'run up serve submit status watch cancel resume jobs ls estimate preview doctor analyses'.split(
    ' ',
  ))
    assert.ok(commands.includes(name), name);
  for (const name of commands)
    assert.match((await bucketmill([name, '--help'])).stdout, new RegExp(`Example:\n.*bucketmill ${name}`));
  assert.match((await bucketmill(['run', 'backlinks', '--help'])).stdout, /--target <DOMAIN>/);
  assert.match((await bucketmill(['analyses'])).stdout, /^topics: .*\n {2}Result: day, topic, count/m);
});

test('run writes the file, a summary and a report, and leaves nothing else behind', async () => {
  const TMPDIR = temporaryFolder();
  const { code, stdout, stderr } = await bucketmill(
    ['run', 'domains', 'crawl', '-o', 'top.csv', '--report', 'report.json'],
    { cwd, env: { TMPDIR } },
  );
  assert.deepEqual([code, stdout, readFileSync(`${cwd}/top.csv`, 'utf8')], [0, '', 'domain,count\na.org,2\nb.org,1\n']);
  assert.match(
    stderr,
    /Read 3 records from 1 object.*\n1 damaged record skipped:\n.*a\.warc\.gz at offset \d+: not gzip data\nWrote 2 rows/,
  );
  const report = JSON.parse(readFileSync(`${cwd}/report.json`));
  assert.deepEqual(
    [report.state, report.bytes, report.bytesRead, report.records, report.rows],
    ['succeeded', archive.length, archive.length - 4, 3, 2],
  );
  assert.deepEqual(report.skipped, [
    { object: `${cwd}/crawl/a.warc.gz`, offset: archive.length - 4, bytes: 4, reason: 'not gzip data' },
  ]);
  assert.deepEqual(Object.keys(report.stages), ['list', 'parse', 'aggregate', 'publish']);
  assert.deepEqual(readdirSync(TMPDIR), []);

  const again = await bucketmill(['run', 'links', 'crawl', '-o', 'top.csv'], { cwd });
  assert.deepEqual([again.code, /top\.csv already exists; pass --overwrite/.test(again.stderr)], [1, true]);
});

test('in a table, crawled text cannot drive the terminal', async () => {
  const { stdout } = await bucketmill(['run', 'links', 'crawl', '--limit', '1', '--format', 'table'], { cwd });
  assert.equal(
    stdout,
    '    crawl_date  src            dest           anchor\n20260115120000  http://a.org/  http://a.org/  \\u001b]0;owned\\u0007\\u202e\n',
  );
});

test('zlib stands in for libdeflate with the same result, and the report says which ran', async () => {
  const run = async (env) => {
    const { stdout } = await bucketmill(
      ['run', 'links', 'crawl/*.gz', '-o', '-', '--report', 'r.json', '--max-docs', '3'],
      { cwd, env },
    );
    return [stdout, JSON.parse(readFileSync(`${cwd}/r.json`)).inflaters];
  };
  const [usual, [inflater]] = await run({});
  assert.deepEqual(await run({ BUCKETMILL_INFLATE: 'zlib' }), [usual, ['zlib']]);
  if (process.env.CI === 'true') assert.equal(inflater, 'libdeflate');
});

test('bad usage exits 2 and names the flag; a failed job exits 1', async () => {
  const cases = [
    [['run', 'count', 'crawl'], 2, /"count" is not an analysis; choose from domains/],
    [['run', 'domains', 'crawl', '--limit', 'x'], 2, /--limit: expected a whole number/],
    [['run', 'domains', 'crawl', '--target', 'a.org'], 2, /--target: is not an option of domains/],
    [['run', 'domains', 'crawl', '-o', 'x.xlsx'], 2, /-o: cannot tell a format/],
    [['run', 'lines', 'crawl', '--match', '('], 2, /--match: Invalid regular expression/],
    [['run', 'explode', 'crawl'], 2, /--field: is required/],
    [['run', 'domains', 's3n://KEY:SECRET@bucket/x'], 2, /^(?!.*SECRET).*no credentials/],
    [['serve', 'parser', '--lease-seconds', '0'], 2, /--lease-seconds: expected a number above 0/],
    [['frobnicate'], 2, /unknown command/],
    [['run', 'domains', 'absent', '-o', 'never.csv'], 1, /absent matches nothing/],
    [['ls', 'absent'], 1, /absent matches nothing/],
  ];
  for (const [args, expected, message] of cases) {
    const { code, stderr } = await bucketmill(args, { cwd });
    assert.equal(code, expected, args.join(' '));
    assert.match(stderr, message);
  }
  assert.ok(!existsSync(`${cwd}/never.csv`));
  const up = await bucketmill(['up'], { env: { PATH: temporaryFolder() } });
  assert.deepEqual([up.code, /nats-server is not on PATH; get it with/.test(up.stderr)], [1, true]);
});

test(
  'a terminal gets a progress bar with bytes, rate and time left, and no escape codes from a result',
  withTerminal,
  async () => {
    const job = create(JobSchema, { bytesDone: 1n << 30n, tally: { bytesListed: 4n << 30n } });
    assert.equal(describeProgress(job, 16 << 20), '1.0 GB of 4.0 GB, 16.0 MB/s, 3 min 12 s left');
    const { stdout } = await finish(startOnTerminal('bucketmill run links crawl -o -', { cwd }));
    assert.match(stdout, /\r\x1b\[K[█░]{24} +\d+%/);
    assert.match(stdout, /,\\u001b\]0;owned/);
  },
);

test('a local job loads nothing of gRPC, NATS, the AWS SDK or OpenTelemetry, and DuckDB only to run SQL', async () => {
  const spy = `${folderOf({ 'spy.cjs': "process.on('exit', () => console.error(Object.keys(require.cache).join()));" })}/spy.cjs`;
  const loaded = async (...args) => {
    const { stderr } = await bucketmill(args, { cwd, env: { NODE_OPTIONS: `--require ${spy}` } });
    return [...new Set(stderr.match(/(?<=node_modules\/)(@grpc|nats|@aws-sdk|@opentelemetry|@duckdb)/g))];
  };
  for (const args of [['--help'], ['run', 'links', 'crawl'], ['run', 'domains', 'crawl']])
    assert.deepEqual(await loaded(...args), []);
  assert.deepEqual(await loaded('run', 'backlinks', 'crawl'), ['@duckdb']);
});
