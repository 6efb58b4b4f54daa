import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { pause } from '../../services/lib/util/async.ts';
import {
  BIN,
  bucketmill,
  Child,
  finish,
  startBucketmill,
  temporaryFolder,
  until,
} from '../../tools/harness/process.ts';
import { crawlRecords } from '../../tools/samples/crawl.ts';
import { Random } from '../../tools/samples/random.ts';
import { gzipEach } from '../../tools/samples/warc.ts';
import { serveHttp, staticFiles } from '../../tools/servers/http.ts';
import { gate, startProxy } from '../../tools/servers/proxy.ts';
import { filesIn, folderOf } from '../support/run.ts';

const crawl = gzipEach(await crawlRecords(new Random(1), { pages: 400 }));
const input = folderOf({ crawl });

for (const signal of ['SIGINT', 'SIGKILL']) {
  test(`run --work-dir after ${signal} redoes only what is missing`, async (t) => {
    const server = await serveHttp(staticFiles(new Map([['/crawl', crawl]])));
    const proxy = await startProxy(server.url);
    t.after(() => [proxy.stop(), server.stop()]);
    const cwd = temporaryFolder();
    const args = [
      'run',
      'links',
      `${proxy.url}/crawl`,
      '-o',
      'out.csv',
      '--work-dir',
      'w',
      '--split-size',
      '60000',
      '--report',
      'r.json',
    ];
    const held = gate(({ headers }) => Number(/\d+/.exec(headers.range)) > crawl.length * 0.6);
    proxy.rule = held.rule;
    const first = startBucketmill(args, { cwd });
    await held.reached;
    await until('some commits', () => filesIn(cwd).filter((path) => /\/parse-\w+$/.test(path)).length >= 2);
    assert.equal(await first.stop(signal), signal === 'SIGINT' ? 130 : signal);
    assert.ok(!existsSync(`${cwd}/out.csv`));
    held.open();

    const second = await bucketmill(args, { cwd });
    assert.match(second.stderr, /Resuming job/);
    assert.equal(readFileSync(`${cwd}/out.csv`, 'utf8'), (await bucketmill(['run', 'links', input, '-o', '-'])).stdout);
    assert.ok(JSON.parse(readFileSync(`${cwd}/r.json`)).stages.parse.tasksReused >= 2);
    assert.deepEqual(filesIn(`${cwd}/w/work`), []);
  });
}

test("a failed job's work files are kept for --keep-work-hours, and then cleared", async () => {
  const cwd = folderOf({ bad: 'not an archive' });
  const run = (...args) =>
    bucketmill(['run', 'links', input, ...args, '--work-dir', 'w', '--split-size', '60000'], { cwd });
  assert.equal((await run('bad')).code, 1);
  await run();
  assert.ok(filesIn(`${cwd}/w/work`).length > 0);
  await pause(1100);
  await run('--keep-work-hours', '0.0000001');
  assert.deepEqual(filesIn(`${cwd}/w/work`), []);
});

test('a job that fails while its threads are starting exits with 1, not with an abort', async () => {
  const cwd = folderOf({ bad: 'not an archive' });
  const fail = async () => (await bucketmill(['run', 'links', input, 'bad', '--split-size', '60000'], { cwd })).code;
  for (let round = 0; round < 8; round++) assert.deepEqual(await Promise.all([fail(), fail(), fail()]), [1, 1, 1]);
});

const canMount = spawnSync('unshare', ['-rm', 'true']).status === 0;

for (const [what, flags] of [
  ['output', '-o small/out.csv'],
  ['work store', '-o out.csv --work-dir small/w'],
]) {
  test(`a full disk under the ${what} fails the job clearly, and leaves no part of a result`, {
    skip: !canMount && 'needs a mount namespace',
  }, async () => {
    const cwd = folderOf({ 'small/x': '' });
    const script = `mount -t tmpfs -o size=128k none small && "$0" "$1" run links "$2" ${flags}; echo "exit $?"; ls -A . small`;
    const { stdout, stderr } = await finish(
      new Child('unshare', ['-rm', 'sh', '-c', script, process.execPath, BIN, input], { cwd }),
    );
    assert.match(stderr, /failed: .*the disk is full/);
    assert.match(stdout, /^exit 1\n/);
    assert.doesNotMatch(stdout, /out\.csv|-part/);
  });
}
