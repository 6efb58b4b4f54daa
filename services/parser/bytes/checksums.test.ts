import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateSync, gzipSync } from 'node:zlib';
import { compressFrameSync } from 'lz4-napi';
import {
  assertChecked,
  assertNoneSilent,
  cutsOf,
  flipped,
  flipsOf,
  noise,
  outcomeOf,
  PAGES,
} from '../../../test/support/flips.ts';
import { rawPage, read } from '../../../test/support/read.ts';
import { zip } from '../../../test/support/zip.ts';
import { zstd } from '../../../test/support/zstd.ts';
import { MiB } from '../../lib/util/units.ts';

const ARCHIVE = Buffer.concat(PAGES);
const lz4 = (bytes, checksums = { contentChecksum: true }) => compressFrameSync(bytes, checksums);
const stored = (bytes) => gzipSync(bytes, { level: 0 });

const SMALL = {
  'an archive gzipped whole': [[gzipSync(ARCHIVE)], 'links'],
  'an archive gzipped by record': [PAGES.map((page) => gzipSync(page)), 'links', { verify: 'true' }],
  'an archive gzipped by record, whose heads are read under --strict': [
    PAGES.map(stored),
    'domains',
    { strict: 'true' },
  ],
  'text in gzip members': [PAGES.map((page) => gzipSync(page)), 'lines'],
  'LZ4 with a checksum for each frame': [PAGES.map((page) => lz4(page)), 'links'],
  'LZ4 with a checksum for each block': [[lz4(ARCHIVE, { blockChecksums: true })], 'lines'],
  'a deflated ZIP': [[zip({ a: PAGES[0], b: PAGES[1], c: PAGES[2] })], 'links'],
  'a stored ZIP': [[zip({ a: noise(1, 128), b: noise(2, 128), c: noise(3, 128) }, { isStored: true })], 'lines'],
  'a WACZ': [[zip({ 'archive/a.warc.gz': Buffer.concat(PAGES.map(stored)) }, { isStored: true })], 'domains'],
};

for (const [name, [parts, analysis, options]] of Object.entries(SMALL))
  test(`no flipped bit or cut in ${name} is silent`, () => assertChecked(parts, analysis, options));

test("a ZIP whose directory understates its entries, or an entry's size, is reported", async () => {
  const bytes = zip({ a: noise(1, 128), b: noise(2, 128), c: noise(3, 128) }, { isStored: true });
  await assert.rejects(read(flipped(bytes, bytes.length - 12, 0), 'lines'), /after the 2 entries that it counts/);
  const { losses } = await read(flipped(bytes, bytes.lastIndexOf('PK\x01\x02') + 20, 7), 'lines');
  assert.match(losses[0].reason, /input!\/c|CRC does not match/);
});

test('an LZ4 archive goes on after a damaged frame', async () => {
  const frames = PAGES.map((page) => lz4(page));
  const { rows, losses } = await read(Buffer.concat(frames.with(1, flipped(frames[1], 200))), 'domains');
  assert.deepEqual([rows.flat(), losses.map(({ bytes }) => bytes)], [['a', 'c'], [frames[1].length]]);
});

test('compressed data that has lost its start is not taken for text', async () => {
  await assert.rejects(read(gzipSync(noise(1, 9000)).subarray(20), 'lines'), /is not text/);
});

for (const [coding, compress] of Object.entries({ gzip: gzipSync, deflate: deflateSync, zstd })) {
  const served = (body, extra = '') =>
    rawPage(body, { extra, headers: `Content-Type: text/html\r\nContent-Encoding: ${coding}` });
  const body = compress(Buffer.from(`<a href="/${noise(1, 300)}">x</a>`));

  test(`no flipped bit or cut in a ${coding} HTTP body is silent`, async () => {
    // Without its two bytes of header, a zlib stream cannot be told from a body that is wrongly marked.
    const damaged = [...[...flipsOf(body, served)].slice(coding === 'deflate' ? 2 : 0), ...cutsOf([body], served)];
    await assertNoneSilent(served(body), damaged, 'links');
  });

  test(`a ${coding} HTTP body that the crawler says it cut is no damage`, async () => {
    const { losses, notes } = await read(served(body.subarray(0, -4), 'WARC-Truncated: length\r\n'), 'links');
    assert.deepEqual([losses, notes[0]], [[], `${coding} body that breaks off, read up to there`]);
  });

  test(`a ${coding} HTTP body of more than 32 MB is cut, not damaged`, async () => {
    const large = Buffer.concat([Buffer.from('<a href="/x">'), Buffer.alloc(33 * MiB, ' ')]);
    const { rows, damaged, recordsCut } = await read(served(compress(large)), 'links');
    assert.deepEqual([rows.length, damaged, recordsCut], [1, 0, 1]);
  });
}

/** More than is ever held back for a checksum, in records that are lines too. */
const LARGE = Buffer.concat(Array(70).fill(rawPage(noise(4, MiB / 2))));
const ignoringItems = { plan: { map() {} } };

for (const [name, compress] of Object.entries({
  zstd: (bytes) => zstd(bytes, { windowLog: 17 }),
  gzip: stored,
  ZIP: (bytes) => zip({ a: bytes }, { isStored: true }),
})) {
  test(`a flipped bit or a cut in a large ${name} stream is reported, even after an early stop`, async () => {
    const bytes = compress(LARGE);
    const early = flipped(bytes, 50_000, 0);
    for (const analysis of ['lines', 'records']) {
      const outcome = (damaged, options) => outcomeOf(damaged, analysis, { ...ignoringItems, ...options });
      assert.equal((await outcome(bytes)).isReported, false);
      for (const damaged of [early, flipped(bytes, bytes.length - 1000, 0), bytes.subarray(0, -1000)])
        assert.ok((await outcome(damaged)).isReported, analysis);
      await assert.rejects(
        read(early, analysis, { 'max-docs': '1', strict: 'true' }),
        /allows no damage: \/input\S* at offset \d+: .*; what was read before it may be wrong too/,
      );
      assert.equal((await outcome(bytes, { 'max-docs': '1', verify: 'true' })).isReported, false);
      assert.match((await outcome(early, { 'max-docs': '1' })).notes.join(), /left before its checksum/);
    }
  });
}

test('a flipped bit in a record of more than 32 MB, in a member of its own, is reported', async () => {
  const members = [PAGES[0], rawPage(LARGE), PAGES[2]].map(stored);
  const { rows, losses } = await read(Buffer.concat(members.with(1, flipped(members[1], 33 * MiB))), 'domains');
  assert.deepEqual([rows[0], rows.at(-1)], [['a'], ['c']]);
  assert.match(losses[0].reason, /the CRC does not match/);
});

test('an early stop says nothing of damage that lies beyond what it has checked', async () => {
  const frames = PAGES.map((page) => zstd(page));
  const bytes = Buffer.concat(frames.with(2, flipped(frames[2], 100)));
  const { rows, losses, notes } = await read(bytes, 'domains', { 'max-docs': '1', strict: 'true' });
  assert.deepEqual([rows, losses, notes], [[['a']], [], []]);
});
