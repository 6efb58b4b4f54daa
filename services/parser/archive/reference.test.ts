import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { read } from '../../../test/support/read.ts';
import { referenceLinkPairs, referenceRecords } from '../../../test/support/reference.ts';
import { SHARED_DATA, shared, withSharedData } from '../../../test/support/shared.ts';
import { crawlRecords } from '../../../tools/samples/crawl.ts';
import { Random } from '../../../tools/samples/random.ts';
import { gzipEach } from '../../../tools/samples/warc.ts';

async function assertSameAsReference(bytes, { hasOffsets = true, ...options } = {}) {
  const ours = await read(bytes, 'records', options);
  const theirs = await referenceRecords(bytes);
  assert.deepEqual(
    ours.rows.map(([url, type, date, status, , length, , offset]) => [
      url,
      type,
      date,
      status,
      length,
      hasOffsets && offset,
    ]),
    theirs.map(({ url, type, date, status, length, offset }) => [
      url,
      type,
      date,
      status,
      length,
      hasOffsets && offset,
    ]),
  );
  assert.deepEqual(ours.losses, []);
  const links = await read(bytes, 'links', options);
  assert.deepEqual(
    links.rows.map(([, src, dest]) => [src, dest]),
    await referenceLinkPairs(bytes),
  );
}

test('generated crawls read as warcio and parse5 read them, however they are compressed', async () => {
  for (let seed = 0; seed < 6; seed++) {
    const random = new Random(seed);
    const records = await crawlRecords(random, { pages: 40, holdsArchives: true });
    await assertSameAsReference(Buffer.concat(records), { pieceBytes: 1 + random.below(9000) });
    await assertSameAsReference(gzipEach(records, random.pick([0, 1, 6, 9])), { pieceBytes: 1 + random.below(9000) });
    await assertSameAsReference(gzipEach(records), { verify: 'true' });
    await assertSameAsReference(gzipSync(Buffer.concat(records)), { hasOffsets: false });
  }
});

/** Files that warcio cannot read, or reads wrongly: their sound records, and the damage in them. */
const UNTIDY = {
  'aut/badexample.arc.gz': [3, 3],
  'aut/example.arc.gz': [300, 0],
  'resiliparse/block-sized-records.warc.lz4': [3, 0],
  'resiliparse/clipped.warc.gz': [0, 1],
  'resiliparse/warcfile.warc.lz4': [50, 0],
  'wacz/valid_example_1.wacz': [4, 0],
  'wacz/valid_example_2.wacz': [4, 0],
  'wacz/valid_signed_example_1.wacz': [4, 0],
  'warcio-js/example-bad-length.warc': [6, 0],
  'warcio/bad.arc': [4, 0],
  'warcio/example-space-in-url.arc': [2, 0],
  'warcio/example-trunc.warc': [4, 0],
  'warcio/example-wrong-chunks.warc.gz': [2, 0],
  'warcio/example.arc': [2, 0],
  'warcio/example.arc.gz': [2, 0],
};

test('every public archive', withSharedData, async (t) => {
  const paths = readdirSync(SHARED_DATA, { recursive: true }).filter(
    (path) => /\.(w?arc|wacz)/.test(path) && !path.includes('paths'),
  );
  assert.ok(paths.length > 45);
  for (const path of paths) {
    await t.test(path, async () => {
      const bytes = readFileSync(shared(path));
      if (!UNTIDY[path]) return assertSameAsReference(bytes, { hasOffsets: !/non-chunked|\.bad/.test(path) });
      const { records, damaged } = await read(bytes);
      assert.deepEqual([records, damaged], UNTIDY[path]);
    });
  }
});

test("aut's sample gives aut's figures, as WARC and as ARC", withSharedData, async () => {
  const warc = readFileSync(shared('aut/example.warc.gz'));
  const arc = readFileSync(shared('aut/example.arc.gz'));
  const { rows, records } = await read(warc, 'links');
  assert.deepEqual([records, rows.length], [822, 37_814]);
  assert.deepEqual(rows[0], [
    '20080430204826',
    'http://www.archive.org/',
    'http://www.archive.org/',
    'http://www.archive.org',
  ]);
  assert.deepEqual((await read(arc, 'links')).rows, rows);
  assert.deepEqual((await read(gunzipSync(arc), 'links')).rows, rows);
});
