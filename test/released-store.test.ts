import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { bucketmill, ROOT, temporaryFolder } from '../tools/harness/process.ts';
import { query } from './support/sql.ts';

// Written by the first release, and never to be made again. It holds three jobs over inputs that no
// longer exist: a `backlinks` cancelled with some of its aggregate tasks done, a `links` cancelled
// before it was published, and a `domains` that succeeded.
const FIXTURE = `${ROOT}/test/fixtures/work-store-v1`;
const KEEPING = ['--keep-work-hours', '1e9', '--keep-job-hours', '1e9'];

function copyOfStore() {
  const folder = temporaryFolder();
  cpSync(`${FIXTURE}/store`, folder, { recursive: true });
  const jobs = readdirSync(`${folder}/jobs`).map((name) => JSON.parse(readFileSync(`${folder}/jobs/${name}`)));
  const resume = (analysis) => {
    const { id } = jobs.find(({ spec }) => spec.analysis === analysis);
    return bucketmill(['resume', id, '--work-dir', folder, ...KEEPING]);
  };
  return { folder, resume };
}

test('a work store of format version 1 opens, and its unfinished jobs can be finished', async () => {
  const { resume } = copyOfStore();
  for (const analysis of ['backlinks', 'links']) {
    const { code, stdout, stderr } = await resume(analysis);
    assert.equal(code, 0, stderr);
    assert.equal(stdout, readFileSync(`${FIXTURE}/${analysis}.csv`, 'utf8'));
  }
  assert.match((await resume('domains')).stderr, /has succeeded; there is nothing to resume/);
});

// Each holds a store, and under each job's id what the release that wrote it gave for that job. The jobs were stopped
// before they were published, some among their merges or encode tasks, and one after it, with no end recorded.
for (const name of ['work-store-v1-formats', 'work-store-v2', 'work-store-v2-queries']) {
  test(`every job of ${name} can be finished, and gives what its own release did`, async () => {
    const folder = unpacked(name);
    const files = readdirSync(`${folder}/expected`);
    assert.ok(files.length >= 8);
    for (const file of files) {
      const [id] = file.split('.');
      const { code, stderr } = await bucketmill(['resume', id, '--work-dir', `${folder}/store`, ...KEEPING]);
      assert.equal(code, 0, stderr);
      assert.deepEqual(
        await contentOf(`${folder}/store/results/${id}`, file),
        await contentOf(`${folder}/expected/${file}`, file),
        file,
      );
    }
  });
}

test('a dump that the first release wrote is read whole', async () => {
  const folder = unpacked('work-store-v1-formats');
  const jobs = readdirSync(`${folder}/store/jobs`).map((name) =>
    JSON.parse(readFileSync(`${folder}/store/jobs/${name}`)),
  );
  const dump = `${folder}/expected/${jobs.find(({ spec }) => spec.analysis === 'dump').id}.parquet`;
  await bucketmill(['run', 'dump', dump, '-o', `${folder}/again.parquet`]);
  assert.deepEqual(await contentOf(`${folder}/again.parquet`, dump), await contentOf(dump, dump));
});

function unpacked(name) {
  const folder = temporaryFolder();
  execFileSync('tar', ['-xzf', `${ROOT}/test/fixtures/${name}.tar.gz`, '-C', folder]);
  return folder;
}

/** How a file is compressed or laid out may change between releases. */
async function contentOf(path, name) {
  if (!name.endsWith('.parquet')) return (name.endsWith('.gz') ? gunzipSync : Buffer.from)(readFileSync(path));
  const table = `FROM read_parquet('${path}')`;
  return [await query(`DESCRIBE ${table}`), await query(table)];
}

test('a work store of a later version is refused', async () => {
  const { folder, resume } = copyOfStore();
  writeFileSync(`${folder}/bucketmill.json`, '{"formatVersion":99}');
  assert.match((await resume('links')).stderr, /has format version 99, and this release reads 1 to 2; upgrade/);
});
