export const TAB: u32 = 0x09;
export const LF: u32 = 0x0a;
export const CR: u32 = 0x0d;
export const SPACE: u32 = 0x20;
export const QUOTE: u32 = 0x22;
export const COMMA: u32 = 0x2c;
export const BACKSLASH: u32 = 0x5c;
export const OPEN_OBJECT: u32 = 0x7b;

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

export function isDigit(byte: u32): bool {
  return byte - 0x30 < 10;
}

export function isLetter(byte: u32): bool {
  return (byte | 0x20) - 0x61 < 26;
}

export function toLower(byte: u32): u32 {
  return byte - 0x41 < 26 ? byte | 0x20 : byte;
}

/** The first `byte` in [from, end), or `end`. */
export function find(from: usize, end: usize, byte: u32): usize {
  const wanted = i8x16.splat(<i8>byte);
  for (let at = from; at < end; at += 16) {
    const hits = i8x16.bitmask(i8x16.eq(v128.load(at), wanted));
    if (hits) return min(at + ctz(hits), end);
  }
  return end;
}

export function findEither(from: usize, end: usize, first: u32, second: u32): usize {
  const firsts = i8x16.splat(<i8>first);
  const seconds = i8x16.splat(<i8>second);
  for (let at = from; at < end; at += 16) {
    const bytes = v128.load(at);
    const hits = i8x16.bitmask(v128.or(i8x16.eq(bytes, firsts), i8x16.eq(bytes, seconds)));
    if (hits) return min(at + ctz(hits), end);
  }
  return end;
}

/** The first place in [from, end) where `first` is followed by `second`, or `end`. */
export function findPair(from: usize, end: usize, first: u32, second: u32): usize {
  const firsts = i8x16.splat(<i8>first);
  const seconds = i8x16.splat(<i8>second);
  for (let at = from; at < end; at += 16) {
    const hits = i8x16.bitmask(v128.and(i8x16.eq(v128.load(at), firsts), i8x16.eq(v128.load(at, 1), seconds)));
    if (hits) return at + ctz(hits) + 1 < end ? at + ctz(hits) : end;
  }
  return end;
}

/** Whether the bytes at `at` begin with `text`, which is lower-case ASCII, in any case. */
export function startsWith(at: usize, end: usize, text: string): bool {
  const length = <usize>text.length;
  if (at + length > end) return false;
  for (let index: usize = 0; index < length; index += 16) {
    const letters = changetype<usize>(text) + index * 2;
    const wanted = i8x16.narrow_i16x8_u(v128.load(letters), v128.load(letters, 16));
    const bytes = v128.load(at + index);
    const capitals = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x41)), i8x16.splat(26));
    const misses = i8x16.bitmask(i8x16.ne(v128.or(bytes, v128.and(capitals, i8x16.splat(0x20))), wanted));
    if (misses) return index + ctz(misses) >= length;
  }
  return true;
}

export function isText(start: usize, end: usize, text: string): bool {
  return end - start === <usize>text.length && startsWith(start, end, text);
}

export function isAscii(from: usize, end: usize): bool {
  for (let at = from; at < end; at += 16) {
    const hits = i8x16.bitmask(v128.load(at));
    if (hits) return at + ctz(hits) >= end;
  }
  return true;
}

/** Returns the place after the copy. It may scribble on the next 16 bytes. */
export function copyBytes(from: usize, end: usize, to: usize): usize {
  for (let at = from; at < end; at += 16) v128.store(to + (at - from), v128.load(at));
  return to + (end - from);
}
