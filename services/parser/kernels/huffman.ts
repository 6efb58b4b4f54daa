// Canonical Huffman codes (RFC 1951, 3.2.2). A code's memory holds the count of codes of each length,
// its entries in code order, and a table for the codes of up to `tableBits` bits. An entry is
// symbol << 4 | length, and 0 stands for a longer code or none.

const COUNTS: usize = 0;
const SYMBOLS: usize = 32;
const TABLE: usize = 640;
export const CODE_BYTES: i32 = 640 + 2048 + 16;

const offsets = memory.data(32);
const used = memory.data(640);

/** Returns false when the lengths claim more codes than there can be. */
export function buildCode(code: usize, lengths: usize, count: u32, tableBits: u32): bool {
  v128.store(code + COUNTS, i8x16.splat(0));
  v128.store(code + COUNTS, i8x16.splat(0), 16);
  // Most symbols of a short text have no code, so those that do are picked out first.
  let usedEnd = used;
  for (let first: u32 = 0; first < count; first += 32) {
    const low = i8x16.bitmask(i8x16.ne(v128.load(lengths + first), i8x16.splat(0)));
    const high = i8x16.bitmask(i8x16.ne(v128.load(lengths + first, 16), i8x16.splat(0)));
    for (let hits = <u32>(low | (high << 16)); hits && first + ctz(hits) < count; hits &= hits - 1) {
      const length = load<u8>(lengths + first + ctz(hits));
      store<u16>(code + COUNTS + length * 2, load<u16>(code + COUNTS + length * 2) + 1);
      store<u16>(usedEnd, ((first + ctz(hits)) << 4) | length);
      usedEnd += 2;
    }
  }
  let unused: i32 = 1;
  let offset: u32 = 0;
  for (let length: u32 = 1; length < 16; length++) {
    const codes = load<u16>(code + COUNTS + length * 2);
    unused = unused * 2 - codes;
    if (unused < 0) return false;
    store<u16>(offsets + length * 2, offset);
    offset += codes;
  }
  for (let at = used; at < usedEnd; at += 2) {
    const next = offsets + (load<u16>(at) & 15) * 2;
    store<u16>(code + SYMBOLS + load<u16>(next) * 2, load<u16>(at));
    store<u16>(next, load<u16>(next) + 1);
  }
  fillTable(code, tableBits);
  return true;
}

/** Codes arrive with their bits reversed, so the table for n bits is the one for n - 1 twice over, plus the new codes. */
function fillTable(code: usize, tableBits: u32): void {
  const table = code + TABLE;
  let symbol = code + SYMBOLS;
  let reversed: u32 = 0;
  store<u16>(table, 0);
  for (let length: u32 = 1; length <= tableBits; length++) {
    const halfBytes: usize = 1 << length;
    for (let at: usize = 0; at < halfBytes; at += 16) v128.store(table + halfBytes + at, v128.load(table + at));
    for (let left: u32 = load<u16>(code + COUNTS + length * 2); left > 0; left--) {
      store<u16>(table + reversed * 2, load<u16>(symbol));
      symbol += 2;
      const carry: u32 = <u32>0x80000000 >>> clz(reversed ^ ((1 << length) - 1));
      reversed = (reversed & (carry - 1)) | carry;
    }
  }
}

/** The entry for the code at the low end of `bits`; 0 if there is no such code. */
export function decode(code: usize, bits: u64, tableBits: u32): u32 {
  const entry = load<u16>(code + (<u32>bits & ((1 << tableBits) - 1)) * 2, TABLE);
  return entry ? entry : decodeLong(code, <u32>bits);
}

function decodeLong(code: usize, bits: u32): u32 {
  let value: u32 = 0;
  let skipped: u32 = 0;
  for (let length: u32 = 1; length < 16; length++) {
    value = value * 2 + ((bits >> (length - 1)) & 1);
    const codes = load<u16>(code + COUNTS + length * 2);
    if (value < codes) return load<u16>(code + SYMBOLS + (skipped + value) * 2);
    value -= codes;
    skipped += codes;
  }
  return 0;
}
