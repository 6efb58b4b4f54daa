// Inflates the start of a gzip member a little at a time, so that reading can stop at the end of a
// record's head. libdeflate can only inflate all of a member or none of it.

import { buildCode, CODE_BYTES, decode } from './huffman';
import { byteAt, find } from './search';

export enum Inflating {
  BlockStart,
  Stored,
  Coded,
  /** The states from here on are final. */
  Done,
  Starved,
  Broken,
}

const LITERAL_BITS: u32 = 10;
const DISTANCE_BITS: u32 = 7;
const STEP_BYTES: usize = 96;
const MAX_GZIP_HEADER_BYTES: usize = 128 * 1024;

const literalCode = memory.data(CODE_BYTES);
const distanceCode = memory.data(CODE_BYTES);
const lengths = memory.data(320 + 144);
const LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

export let state = Inflating.Broken;
export let outputStart: usize = 0;
/** The end of what has been inflated. */
export let output: usize = 0;
export let storedLeft: usize = 0;
let input: usize = 0;
let inputEnd: usize = 0;
let bits: u64 = 0;
let bitCount: u32 = 0;
let isLastBlock = false;

/** Where the deflate data starts; 0 if this is no gzip header, and past `end` if more bytes are needed. */
export function gzipHeaderEnd(start: usize, end: usize): usize {
  if (start + 10 > end) return end + 1;
  if ((load<u32>(start) & 0xe0ffffff) !== 0x088b1f) return 0;
  const flags = byteAt(start + 3);
  const limit = min(end, start + MAX_GZIP_HEADER_BYTES);
  let at = start + 10;
  if (flags & 4) at += at + 2 <= end ? 2 + <usize>load<u16>(at) : 2;
  if (flags & 8) at = max(at, find(at, limit, 0)) + 1;
  if (flags & 16) at = max(at, find(at, limit, 0)) + 1;
  if (flags & 2) at += 2;
  return at > start + MAX_GZIP_HEADER_BYTES ? 0 : at;
}

export function startMember(start: usize, end: usize, into: usize): void {
  input = gzipHeaderEnd(start, end);
  inputEnd = end;
  outputStart = output = into;
  bits = 0;
  bitCount = 0;
  storedLeft = 0;
  isLastBlock = false;
  state = input === 0 ? Inflating.Broken : input > end ? Inflating.Starved : Inflating.BlockStart;
}

/** The first input byte that is wholly unread. */
export function inputPosition(): usize {
  return input - (bitCount >> 3);
}

/** Adds some output, unless it returns false. It writes up to 500 bytes past `output`. */
export function inflateMore(): bool {
  const before = output;
  while (state < Inflating.Done && output === before) {
    if (state === Inflating.BlockStart) startBlock();
    else if (state === Inflating.Stored) copyStored();
    else decodeSymbols();
    if (inputPosition() > inputEnd) {
      state = Inflating.Starved;
      output = before;
    }
  }
  return output > before;
}

/** Leaves at least 56 bits. */
function refill(): void {
  bits |= load<u64>(input) << bitCount;
  input += (63 - bitCount) >> 3;
  bitCount |= 56;
}

function take(count: u32): u32 {
  const value = <u32>bits & ((1 << count) - 1);
  bits >>= count;
  bitCount -= count;
  return value;
}

function endBlock(): void {
  state = isLastBlock ? Inflating.Done : Inflating.BlockStart;
}

function startBlock(): void {
  refill();
  isLastBlock = take(1) === 1;
  const type = take(2);
  if (type === 0) {
    const header = load<u32>(inputPosition());
    input = inputPosition() + 4;
    bits = 0;
    bitCount = 0;
    storedLeft = header & 0xffff;
    state = (header >> 16) + (header & 0xffff) === 0xffff ? Inflating.Stored : Inflating.Broken;
  } else {
    const isSound = type === 1 ? useFixedCodes() : type === 2 && readCodes();
    state = isSound ? Inflating.Coded : Inflating.Broken;
  }
}

function copyStored(): void {
  const count = min(storedLeft, STEP_BYTES * 4);
  memory.copy(output, input, count);
  input += count;
  output += count;
  storedLeft -= count;
  if (storedLeft === 0) endBlock();
}

function useFixedCodes(): bool {
  memory.fill(lengths, 8, 288);
  memory.fill(lengths + 144, 9, 112);
  memory.fill(lengths + 256, 7, 24);
  memory.fill(lengths + 288, 5, 32);
  return (
    buildCode(literalCode, lengths, 288, LITERAL_BITS) && buildCode(distanceCode, lengths + 288, 32, DISTANCE_BITS)
  );
}

function readCodes(): bool {
  const literals = take(5) + 257;
  const total = literals + take(5) + 1;
  const given = take(4) + 4;
  for (let index: u32 = 0; index < 19; index++) {
    if (bitCount < 3) refill();
    store<u8>(lengths + byteAt(LENGTH_ORDER + index), index < given ? take(3) : 0);
  }
  if (!buildCode(distanceCode, lengths, 19, DISTANCE_BITS)) return false;
  let count: u32 = 0;
  while (count < total) {
    if (bitCount < 14) refill();
    const entry = inline.always(decode(distanceCode, bits, DISTANCE_BITS));
    take(entry & 15);
    const symbol = entry >> 4;
    if (entry === 0 || (symbol === 16 && count === 0)) return false;
    if (symbol < 16) {
      store<u8>(lengths + count++, symbol);
      continue;
    }
    const repeated = i8x16.splat(symbol === 16 ? load<i8>(lengths + count - 1) : 0);
    const run: u32 = symbol === 16 ? 3 + take(2) : symbol === 17 ? 3 + take(3) : 11 + take(7);
    for (let at: u32 = 0; at < run; at += 16) v128.store(lengths + count + at, repeated);
    count += run;
  }
  if (count > total || !buildCode(literalCode, lengths, literals, LITERAL_BITS)) return false;
  return buildCode(distanceCode, lengths + literals, total - literals, DISTANCE_BITS);
}

/** The hot loop keeps the bit reader in locals. */
function decodeSymbols(): void {
  let from = input;
  let held = bits;
  let count = bitCount;
  let to = output;
  const stop = to + STEP_BYTES;
  while (to < stop) {
    held |= load<u64>(from) << count;
    from += (63 - count) >> 3;
    count |= 56;
    let entry = inline.always(decode(literalCode, held, LITERAL_BITS));
    // Literals need no refill between them while two codes' worth of bits is left.
    while (entry - 1 < 256 * 16 - 1 && count >= 30) {
      held >>= entry & 15;
      count -= entry & 15;
      store<u8>(to++, entry >> 4);
      entry = inline.always(decode(literalCode, held, LITERAL_BITS));
    }
    held >>= entry & 15;
    count -= entry & 15;
    const symbol = entry >> 4;
    if (entry !== 0 && symbol < 256) {
      store<u8>(to++, symbol);
      continue;
    }
    held |= load<u64>(from) << count;
    from += (63 - count) >> 3;
    count |= 56;
    if (symbol === 256) endBlock();
    else if (entry === 0 || symbol > 285) state = Inflating.Broken;
    if (state !== Inflating.Coded) break;

    const lengthCode = symbol - 257;
    let extra: u32 = lengthCode < 8 || lengthCode === 28 ? 0 : (lengthCode >> 2) - 1;
    let length: u32 = lengthCode < 8 ? lengthCode + 3 : lengthCode === 28 ? 258 : ((4 | (lengthCode & 3)) << extra) + 3;
    length += <u32>held & ((1 << extra) - 1);
    held >>= extra;
    count -= extra;

    entry = inline.always(decode(distanceCode, held, DISTANCE_BITS));
    held >>= entry & 15;
    const distanceSymbol = entry >> 4;
    extra = distanceSymbol < 4 ? 0 : (distanceSymbol >> 1) - 1;
    let distance: u32 = distanceSymbol < 4 ? distanceSymbol + 1 : ((2 | (distanceSymbol & 1)) << extra) + 1;
    distance += <u32>held & ((1 << extra) - 1);
    held >>= extra;
    count -= (entry & 15) + extra;
    if (entry === 0 || distanceSymbol > 29 || distance > to - outputStart) {
      state = Inflating.Broken;
      break;
    }
    if (distance >= 16) for (let at: u32 = 0; at < length; at += 16) v128.store(to + at, v128.load(to + at - distance));
    else for (let at: u32 = 0; at < length; at++) store<u8>(to + at, load<u8>(to + at - distance));
    to += length;
  }
  input = from;
  bits = held;
  bitCount = count;
  output = to;
}
