import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { useCleanEnv } from '../../../test/support/run.ts';
import { temporaryFolder } from '../../../tools/harness/process.ts';
import { lacking } from '../../../tools/servers/install.ts';
import { S3Server } from '../../../tools/servers/s3.ts';
import { collect } from '../util/async.ts';
import { GiB, MiB } from '../util/units.ts';
import { MAX_PARTS, partBytes } from './s3-upload.ts';
import { listAll, readAll } from './store.ts';
import { locate } from './stores.ts';

useCleanEnv();

async function onDisk() {
  const folder = temporaryFolder();
  const openUploads = async () => readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('-part'));
  return { ...(await locate(`${folder}/`, { s3: {} })), openUploads, stop() {} };
}

async function onS3() {
  const s3 = await S3Server.start();
  return {
    ...(await locate('s3://mill/t/', { s3: { endpoint: s3.endpoint } })),
    openUploads: () => s3.openUploads(),
    stop: () => s3.stop(),
  };
}

for (const [name, options, start] of [
  ['on disk', {}, onDisk],
  ['on S3', { skip: lacking('weed') }, onS3],
]) {
  describe(`a store ${name}`, options, () => {
    let place;
    let store;
    before(async () => {
      place = await start();
      store = place.store;
    });
    after(() => place.stop());
    const at = (path) => place.key + path;
    const text = async (path, request) => (await readAll(store, at(path), request)).toString();
    const upload = async (path, content, request = {}) => {
      const opened = await store.upload(at(path), {
        overwrite: false,
        owner: 'job',

        ...request,
      });
      await opened.write(Buffer.from(content));
      await opened.finish();
      return opened;
    };

    test('of many writers to one name, one wins', async () => {
      const won = await Promise.all([...'abcdefgh'].map((letter) => store.create(at('race'), Buffer.from(letter))));
      assert.equal(won.filter(Boolean).length, 1);
      assert.equal(await text('race'), 'abcdefgh'[won.indexOf(true)]);
    });

    test('ranges are read, pinned to a version', async () => {
      await store.create(at('r'), Buffer.from('0123456789'));
      const { size, etag } = await store.head(at('r'));
      assert.deepEqual(
        [size, await text('r', { start: 2, end: 5, etag }), await text('r', { start: 8 })],
        [10, '234', '89'],
      );
      const path = `${temporaryFolder()}/other`;
      writeFileSync(path, 'another');
      await store.moveIn(at('r'), path);
      await assert.rejects(text('r', { etag }), /changed after it was listed/);
      await assert.rejects(text('absent'), { code: 'not-found' });
      assert.equal(await store.head(at('absent')), undefined);
    });

    test('keys are listed in byte order, in pages, whatever characters they have', async () => {
      const keys = ['l/a b', 'l/a%2Bb', 'l/a+b', 'l/b/c', 'l/b/d/e', 'l/b0', 'l/é&<', 'l/\uff21', 'l/😀'];
      for (const key of keys.toReversed()) await store.create(at(key), Buffer.from(key));
      const listed = async (request) =>
        (await collect(listAll(store, { prefix: at('l/'), ...request }))).map(({ key }) => key.slice(place.key.length));
      assert.deepEqual(await listed({ limit: 2 }), keys);
      assert.deepEqual(await listed({ after: at('l/b/c') }), keys.slice(4));
      assert.deepEqual(await listed({ prefix: at('l/b') }), keys.slice(3, 6));
      for (const key of keys) assert.equal(await text(key), key);
      await store.removeFolder(at('l/'));
      assert.deepEqual(await listed(), []);
    });

    test('an upload appears whole, and only on commit', async () => {
      const content = randomBytes(17 * MiB);
      const opened = await upload('big', content);
      assert.equal(await store.head(at('big')), undefined);
      await opened.commit();
      assert.ok((await readAll(store, at('big'))).equals(content));
      await (await upload('empty', '')).commit();
      assert.equal(await text('empty'), '');
    });

    test("an upload replaces nothing unless told to, but its own job's earlier one counts as written", async () => {
      await (await upload('out', 'first')).commit();
      await (await upload('out', 'first')).commit();
      await assert.rejects(
        (await upload('out', 'other', { owner: 'another' })).commit(),
        /already exists; pass --overwrite/,
      );
      assert.equal(await text('out'), 'first');
      await (await upload('out', 'other', { overwrite: true })).commit();
      assert.equal(await text('out'), 'other');
      assert.deepEqual(await place.openUploads(), []);
    });

    test('a receipt tells whether an upload was committed', async () => {
      await (await upload('kept', 'older', { owner: 'another' })).commit();
      const opened = await upload('kept', 'newer', { overwrite: true });
      const receipt = await opened.receipt();
      assert.deepEqual(
        [await store.holds(at('kept'), receipt), await store.holds(at('none'), receipt)],
        [false, false],
      );
      await opened.commit();
      assert.equal(await store.holds(at('kept'), receipt), true);
    });

    test('what a dead writer left open can be aborted', async () => {
      const opened = await upload('left', 'x');
      assert.equal((await place.openUploads()).length, 1);
      await store.abortUploads(at('left'), { owner: 'job' });
      assert.deepEqual(await place.openUploads(), []);
      await opened.abort();
    });
  });
}

test("parts are of one size for an object of the expected size, and any other still fits in S3's 10,000", () => {
  const sizesFor = (expected) => Array.from({ length: MAX_PARTS }, (_, index) => partBytes(index + 1, expected));
  for (const expected of [undefined, 9 * GiB, 39 * GiB, 45 * GiB, 777 * GiB, 15_000 * GiB]) {
    const sizes = sizesFor(expected);
    assert.ok(sizes.every((bytes) => bytes >= 5 * MiB && bytes <= 5 * GiB));
    assert.ok(sizes.reduce((sum, bytes) => sum + bytes) > 6 * 1024 * GiB);
    assert.equal(new Set(sizes.slice(0, Math.ceil((expected ?? 39 * GiB) / sizes[0]))).size, 1);
  }
});
