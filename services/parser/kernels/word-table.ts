// Tables of words, each found by a 64-bit hash of its lower-case bytes.

import { toLower } from '../../lib/kernels/search';

export const HASH_START: u64 = 0xcbf29ce484222325;
/** A hash, then a value that is not 0. */
export const ENTRY_BYTES: u32 = 16;

export function extendHash(hash: u64, byte: u32): u64 {
  return (hash ^ toLower(byte)) * 0x9e3779b97f4a7c15;
}

/** The table has 2 ** `bits` entries. */
function entryFor(table: usize, bits: u32, hash: u64): usize {
  let index = <u32>(hash >> (64 - bits));
  while (load<u64>(table + index * ENTRY_BYTES) !== hash && load<u64>(table + index * ENTRY_BYTES, 8) !== 0) {
    index = (index + 1) & ((1 << bits) - 1);
  }
  return table + index * ENTRY_BYTES;
}

/** 0 for an unknown word. */
export function lookUp(table: usize, bits: u32, hash: u64): u64 {
  return load<u64>(inline.always(entryFor(table, bits, hash)), 8);
}

/** Adds the bits of `value` to those of each word. Each is followed by a space, and is hashed as UTF-8. */
export function defineWords(table: usize, bits: u32, value: u64, words: string): void {
  let hash = HASH_START;
  for (let index = 0; index < words.length; index++) {
    const char = <u32>words.charCodeAt(index);
    if (char >= 0x80) hash = extendHash(extendHash(hash, 0xc0 | (char >> 6)), 0x80 | (char & 0x3f));
    else if (char !== 0x20) hash = extendHash(hash, char);
    else {
      const entry = entryFor(table, bits, hash);
      store<u64>(entry, hash);
      store<u64>(entry, load<u64>(entry, 8) | value, 8);
      hash = HASH_START;
    }
  }
}
