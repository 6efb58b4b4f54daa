import assert from 'node:assert/strict';
import { test } from 'node:test';
import { constants, gzipSync } from 'node:zlib';
import { Random } from '../../../tools/samples/random.ts';
import { REGIONS, Workspace } from '../bytes/workspace.ts';

const LF = 0x0a;
const STRATEGIES = [constants.Z_DEFAULT_STRATEGY, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE];

/** One long line. Its bytes get ever rarer, which makes codes of up to 15 bits, and it repeats itself near and far. */
function lineOf(random) {
  const line = Buffer.alloc(1 + random.pick([20, 500, 70_000].map((most) => random.below(most))));
  const spread = random.pick([1, 8, 200]);
  for (let at = 0; at < line.length; at++) {
    if (at > 0 && random.below(20) === 0) {
      const distance = 1 + random.below(Math.min(at, random.pick([20, 32_000])));
      for (const end = at + random.below(random.pick([20, 300])); at < end; at++) line[at] = line[at - distance];
    }
    const byte = (Math.clz32(random.below(2 ** 32)) * spread + random.below(spread)) & 255;
    line[at] = byte === LF ? 255 : byte;
  }
  return line.fill(LF, line.length - 1);
}

test('the head inflater gives what zlib was given, for every kind of block and code', () => {
  const { bytes, kernels } = new Workspace();
  const { stored, head, slots } = REGIONS;
  const random = new Random(1);
  for (let round = 0; round < 400; round++) {
    const line = lineOf(random);
    const member = gzipSync(line, {
      level: random.below(10),
      memLevel: 1 + random.below(9),
      strategy: random.pick(STRATEGIES),
    });
    kernels.startMember(stored.start, stored.start + member.copy(bytes, stored.start), head.start);
    kernels.useBytes(head.start, 0, slots.start);
    const inflated = bytes.subarray(head.start, kernels.firstLineEnd(100_000) + 1);
    assert.ok(inflated.equals(line), `round ${round}`);
  }
});
