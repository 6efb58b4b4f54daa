import { Hash64, mix } from '../../lib/util/hash.ts';
import type { TextLine } from './tokens.ts';

const SHINGLE_WORDS = 5;
const BANDS = 14;
const HASHES_PER_BAND = 8;

/** Each is odd, so that it shuffles the 32-bit numbers. */
const MULTIPLIERS = Int32Array.from({ length: BANDS * HASHES_PER_BAND }, (_, index) => mix(index + 1) | 1);

const hash = new Hash64();
let words = new Int32Array(4096);
let lows = new Int32Array(2048);
let highs = new Int32Array(2048);

/**
 * The 14 bands of a MinHash over runs of five words. Two texts whose runs have the Jaccard similarity s share a key with
 * the chance 1 - (1 - s^8)^14. A text of under five words has one key, which only the same text shares.
 */
export function nearKeysOf(lines: readonly TextLine[]): BigUint64Array {
  const count = hashShingles(gatherWords(lines));
  const keys = new Int32Array(count > 0 ? 2 * BANDS : 2);
  for (let band = 0; band < keys.length / 2; band++) {
    hash.start(band);
    if (count <= 0) for (const { text } of lines) hash.addText(text).add(-1);
    for (let row = 0; row < HASHES_PER_BAND && count > 0; row++) {
      // All 64 bits of the shingle count, or millions of short texts would collide.
      const least = leastUnder(MULTIPLIERS[band * HASHES_PER_BAND + row] as number, count);
      hash.add(lows[least] as number).add(highs[least] as number);
    }
    keys[2 * band] = hash.finish().low;
    keys[2 * band + 1] = hash.high;
  }
  return new BigUint64Array(keys.buffer);
}

function gatherWords(lines: readonly TextLine[]): number {
  let length = 0;
  for (const line of lines) {
    if (length + line.words.length > words.length) makeRoom(2 * (length + line.words.length));
    words.set(line.words, length);
    length += line.words.length;
  }
  return length / 2;
}

function makeRoom(halves: number): void {
  const held = words;
  words = new Int32Array(halves);
  words.set(held);
  lows = new Int32Array(halves / 2);
  highs = new Int32Array(halves / 2);
}

function hashShingles(wordCount: number): number {
  const count = wordCount - SHINGLE_WORDS + 1;
  for (let first = 0; first < count; first++) {
    hash.start();
    for (let at = 2 * first; at < 2 * (first + SHINGLE_WORDS); at++) hash.add(words[at] as number);
    lows[first] = hash.finish().low;
    highs[first] = hash.high;
  }
  return count;
}

function leastUnder(multiplier: number, count: number): number {
  const values = lows;
  let least = Math.imul(values[0] as number, multiplier);
  let place = 0;
  for (let at = 1; at < count; at++) {
    const value = Math.imul(values[at] as number, multiplier);
    if (value < least) {
      least = value;
      place = at;
    }
  }
  return place;
}
