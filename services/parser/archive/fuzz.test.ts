import assert from 'node:assert/strict';
import { test } from 'node:test';
import { constants, gzipSync } from 'node:zlib';
import { rawPage, read, workspace } from '../../../test/support/read.ts';
import { crawlRecords } from '../../../tools/samples/crawl.ts';
import { Random } from '../../../tools/samples/random.ts';
import { gzipEach } from '../../../tools/samples/warc.ts';
import { REGIONS } from '../bytes/workspace.ts';

const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 400);
const pages = ['a', 'b', 'c'].map((host) =>
  rawPage(`<p>${host.repeat(90)}<a href=/x>x</a>`, { url: `http://${host}/` }),
);
const arcs = ['filedesc://x', 'http://a/', 'http://b/'].map((url) => {
  const block = url.startsWith('http') ? `HTTP/1.0 200 OK\nContent-Length: 90\n\n${'x'.repeat(90)}` : '1 0 X\n';
  return Buffer.from(`${url} 10.0.0.1 20080430204825 text/html ${block.length}\n${block}\n`);
});

/** A refusal is a fair answer to a file that no longer looks like an archive. */
function orRefused(reading) {
  return reading.catch((error) => (error.code === 'unreadable' ? { isRefused: true } : Promise.reject(error)));
}

/** Fills the places where a kernel might look past its input with bytes that would change its answer. */
function poison(text) {
  for (const { start } of [REGIONS.stored, REGIONS.inflated, REGIONS.head, REGIONS.bodyA, REGIONS.bodyB]) {
    workspace.bytes.fill(text, start, start + 64 * 1024, 'latin1');
  }
}

for (const [name, parts, terminatorBytes] of [
  ['WARC', pages, 4],
  ['ARC', arcs, 1],
  ['gzipped WARC', pages.map((record) => gzipSync(record)), 0],
  ['gzipped ARC', arcs.map((record) => gzipSync(record)), 0],
  ['WARC gzipped whole', [gzipSync(Buffer.concat(pages))], 0],
]) {
  test(`a ${name} cut at any byte gives the whole records, and names the cut`, async () => {
    const bytes = Buffer.concat(parts);
    const whole = (await read(bytes)).rows;
    const ends = parts.map((_, index) => Buffer.concat(parts.slice(0, index + 1)).length);
    for (let length = 1; length < bytes.length; length++) {
      const { isRefused, rows, damaged, recordsCut, stoppedAt } = await orRefused(read(bytes.subarray(0, length)));
      if (isRefused) {
        assert.ok(length < Math.min(ends[0], 120), `refused at ${length}`);
        continue;
      }
      const isBetweenRecords = ends.some((end) => length >= end - terminatorBytes && length <= end);
      // A record that is cut has a shorter length.
      const comparable = (row, index) => (index < rows.length - recordsCut ? row : row.toSpliced(5, 1));
      assert.deepEqual(rows.map(comparable), whole.slice(0, rows.length).map(comparable), `rows at ${length}`);
      assert.ok(rows.length >= ends.filter((end) => end <= length).length, `a whole record is lost at ${length}`);
      assert.equal(damaged + recordsCut > 0, !isBetweenRecords, `damage at ${length}`);
      assert.equal(stoppedAt, length);
    }
  });
}

function mutate(bytes, random) {
  const at = random.below(bytes.length);
  const span = 1 + random.skewedBelow(400);
  const middle = random.pick([
    () => Buffer.alloc(0),
    () => random.bytes(span),
    () => Buffer.alloc(span),
    () =>
      Buffer.from(
        random.pick(['\r\n\r\n', 'WARC/1.0\r\n', '\x1f\x8b\x08\0', 'Content-Length: 99\r\n', '<a href="']),
        'latin1',
      ),
  ])();
  return Buffer.concat([bytes.subarray(0, at), middle, bytes.subarray(at + random.pick([0, middle.length, span]))]);
}

test('mangled archives never hang or crash, and no answer depends on what lies beyond a buffer', async () => {
  const records = await crawlRecords(new Random(0), { pages: 6, holdsArchives: true });
  const files = [
    Buffer.concat(records),
    gzipEach(records),
    gzipEach(records, 0),
    gzipSync(Buffer.concat(records)),
    Buffer.concat(arcs),
    gzipEach(arcs),
  ];
  for (let seed = 0; seed < ROUNDS; seed++) {
    const random = new Random(seed);
    const bytes = random
      .times(1 + random.below(3), () => 0)
      .reduce((mangled) => mutate(mangled, random), random.pick(files));
    const analysis = random.pick(['records', 'links']);
    poison('\r\n"><a href=x>');
    const first = await orRefused(read(bytes, analysis));
    poison('\x1f\x8b\x08\0');
    const second = await orRefused(read(bytes, analysis, { pieceBytes: 1 + random.below(500) }));
    assert.deepEqual(second, first, `seed ${seed}`);
    assert.ok(first.isRefused || first.stoppedAt === bytes.length, `seed ${seed}`);
  }
});

test('the short cuts for pages and for --verify count and name what the plain reader does', async () => {
  const random = new Random(5);
  const sound = gzipEach(await crawlRecords(random, { pages: 12 }));
  const accounts = ({ records, damaged, losses, stoppedAt, isRefused }) => ({
    records,
    damaged,
    losses,
    stoppedAt,
    isRefused,
  });
  const everyBody = { plan: { needs: ['body'] } };
  for (let round = 0; round < ROUNDS / 2; round++) {
    const bytes = round === 0 ? sound : mutate(sound, random);
    const pieceBytes = random.pick([300, Infinity]);
    const of = async (analysis, options) =>
      accounts(await orRefused(read(bytes, analysis, { pieceBytes, ...options })));
    assert.deepEqual(await of('domains'), await of('records'), `round ${round}`);
    const verified = await of('records', { verify: 'true' });
    // Only --verify refuses a record from a stream that is cut.
    if (!verified.losses?.some(({ reason }) => /cut|ends/.test(reason)))
      assert.deepEqual(verified, await of('records', everyBody), `round ${round}`);
  }
});

test('one mangled member loses no other, and its loss is counted', async () => {
  const records = await crawlRecords(new Random(1), { pages: 5 });
  const members = records.map((record) => gzipSync(record));
  const essence = (row) => row.slice(0, 6).join();
  const whole = (await read(Buffer.concat(members))).rows.map(essence);
  for (let seed = 0; seed < ROUNDS; seed++) {
    const random = new Random(seed);
    const victim = 1 + random.below(members.length - 1);
    const bytes = Buffer.concat(members.with(victim, mutate(members[victim], random)));
    const verified = await read(bytes, 'records', { verify: 'true' });
    const isIntact = verified.rows.length === whole.length;
    assert.deepEqual(verified.rows.map(essence), isIntact ? whole : whole.toSpliced(victim, 1), `seed ${seed}`);
    assert.ok(isIntact || verified.damaged > 0, `seed ${seed}`);
    const skipped = await read(bytes);
    assert.ok(skipped.records >= verified.records && skipped.records + skipped.damaged >= whole.length, `seed ${seed}`);
  }
});

test('the head inflater, libdeflate and zlib agree on every kind of deflate block', async () => {
  const { Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE, Z_DEFAULT_STRATEGY } = constants;
  for (let seed = 0; seed < ROUNDS / 4; seed++) {
    const random = new Random(seed);
    const noise = () =>
      random
        .bytes(random.skewedBelow(3000))
        .toString(random.pick(['hex', 'base64']))
        .repeat(1 + random.skewedBelow(20));
    const records = random.times(4, (index) =>
      rawPage(random.bytes(random.skewedBelow(9000)), {
        url: `http://h${index}/${noise()}`,
        headers: `Set-Cookie: ${noise()}\r\nContent-Type: t/${index}`,
      }),
    );
    const settings = () => ({
      level: random.below(10),
      memLevel: 1 + random.below(9),
      strategy: random.pick([Z_FIXED, Z_HUFFMAN_ONLY, Z_RLE, Z_DEFAULT_STRATEGY]),
    });
    const bytes = Buffer.concat(records.map((record) => gzipSync(record, settings())));
    const expected = (await read(Buffer.concat(records))).rows.map((row) => row.slice(0, 6));
    for (const verify of ['false', 'true']) {
      const { rows, damaged } = await read(bytes, 'records', { verify });
      assert.deepEqual([rows.map((row) => row.slice(0, 6)), damaged], [expected, 0], `seed ${seed}`);
    }
  }
});
