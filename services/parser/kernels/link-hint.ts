// Rules a page out without walking its tags. Every href attribute begins with those four letters, wherever
// the tokenizer would find it, so if no such place could name a host, the page has no link to that host.

import { byteAt, CR, isLetter, LF, SPACE, TAB, toLower } from '../../lib/kernels/search';
import { GREATER, isSpace } from './tokenizer';

const HREF: u32 = 0x66657268;
const HTTPS: u64 = 0x2f2f3a7370747468;
const HTTP: u64 = 0x2f2f3a7074746800;
const MAX_BYTES: usize = 300;
const SPLATS = memory.data(48, 16);
memory.fill(SPLATS, 0x20, 16);
memory.fill(SPLATS + 16, 0x68, 16);
memory.fill(SPLATS + 32, 0x66, 16);

/** False only if no href can resolve to a host that holds `name`, which is lower-case, unless by way of the page's URL. */
export function mayLinkTo(start: usize, end: usize, name: usize, length: usize): bool {
  for (let block = start; block < end; block += 64) {
    const low = inline.always(hrefLanes(block)) | (inline.always(hrefLanes(block + 16)) << 16);
    const high = inline.always(hrefLanes(block + 32)) | (inline.always(hrefLanes(block + 48)) << 16);
    for (let hits = <u64>low | ((<u64>high) << 32); hits; hits &= hits - 1) {
      const at = block + <usize>ctz(hits);
      if (at >= end) return false;
      if ((load<u32>(at) | 0x20202020) === HREF && valueMayName(at + 4, end, name, length)) return true;
    }
  }
  return false;
}

/** The places with an `h`, and an `f` three bytes on. */
function hrefLanes(block: usize): u32 {
  // Loaded, because V8 would build a constant anew at each use.
  const lower = v128.load(SPLATS);
  const firsts = i8x16.eq(v128.or(v128.load(block), lower), v128.load(SPLATS, 16));
  return i8x16.bitmask(v128.and(firsts, i8x16.eq(v128.or(v128.load(block, 3), lower), v128.load(SPLATS, 32))));
}

function valueMayName(from: usize, end: usize, name: usize, length: usize): bool {
  let at = from;
  while (at < end && isSpace(byteAt(at))) at++;
  if (at >= end || byteAt(at) !== 0x3d) return false;
  at++;
  while (at < end && isSpace(byteAt(at))) at++;
  const quote = byteAt(at) === 0x22 || byteAt(at) === 0x27 ? byteAt(at++) : 0;
  // Nearly every value is a plain word up to its first slash, perhaps after a scheme or slashes.
  let word = at;
  if (load<u64>(at) === HTTPS) word += 8;
  else if (load<u64>(at) << 8 === HTTP) word += 7;
  else if (byteAt(at) === 0x2f) word += byteAt(at + 1) === 0x2f ? 2 : 1;
  const stop = inline.always(plainEnd(word));
  if (stop > word && stop < end && stop - word < MAX_BYTES && byteAt(stop - 1) !== 0x2e) {
    const next = byteAt(stop);
    if (next === 0x2f || next === 0x3f || next === 0x23 || (quote !== 0 && next === quote))
      return stop >= word + length && isName(stop - length, name, length);
    if (next === 0x3a && word === at && toLower(byteAt(at)) !== 0x68) return false;
  }
  return mayHaveHost(at, end) && oddValueMayName(at, end, quote, name, length);
}

/** The end of a run of letters, digits, dots, dashes and underscores, if it comes within MAX_BYTES. */
function plainEnd(from: usize): usize {
  let at = from;
  for (; at < from + MAX_BYTES; at += 16) {
    const bytes = v128.load(at);
    const letters = i8x16.lt_u(i8x16.sub(v128.or(bytes, i8x16.splat(0x20)), i8x16.splat(0x61)), i8x16.splat(26));
    const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x30)), i8x16.splat(10));
    const marks = v128.or(
      i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(0x2d)), i8x16.splat(2)),
      i8x16.eq(bytes, i8x16.splat(0x5f)),
    );
    const others = i8x16.bitmask(v128.or(v128.or(letters, digits), marks)) ^ 0xffff;
    if (others) return at + ctz(others);
  }
  return at;
}

function isSlash(byte: u32): bool {
  return byte === 0x2f || byte === 0x5c;
}

/** A URL parser drops these wherever they are. */
function isDropped(byte: u32): bool {
  return byte === TAB || byte === LF || byte === CR;
}

/** Whether the value may start with `http:`, `https:` or two slashes. A character reference may be any of their characters. */
function mayHaveHost(first: usize, end: usize): bool {
  const stop = min(end, first + MAX_BYTES);
  let at = first;
  while (at < stop && byteAt(at) <= SPACE) at++;
  const isRooted = isSlash(byteAt(at));
  if (isRooted || toLower(byteAt(at)) === 0x68) {
    for (at++; at < stop && (isDropped(byteAt(at)) || (!isRooted && isLetter(byteAt(at)))); ) at++;
    if (isRooted ? isSlash(byteAt(at)) : byteAt(at) === 0x3a) return true;
  }
  return at >= stop || (byteAt(at) === 0x26 && (byteAt(at + 1) === 0x23 || isLetter(byteAt(at + 1))));
}

/** A host lies in a URL's first segment that is neither blank nor a scheme. Anything but plain ASCII there may be any host. */
function oddValueMayName(first: usize, end: usize, quote: u32, name: usize, length: usize): bool {
  const lastOfName = byteAt(name + length - 1);
  let isInHost = false;
  for (let at = first; at < end; at++) {
    const byte = byteAt(at);
    if (quote ? byte === quote : byte === GREATER || isSpace(byte)) return false;
    if (byte === 0x3f || byte === 0x23 || (isInHost && (byte === 0x2f || byte === 0x5c))) return false;
    if (byte - SPACE > 0x5e || byte === 0x25 || byte === 0x26 || at - first > MAX_BYTES) return true;
    isInHost = byte !== 0x2f && byte !== 0x5c && byte !== 0x3a && byte !== SPACE;
    if (toLower(byte) === lastOfName && at + 1 >= first + length && isName(at + 1 - length, name, length)) return true;
  }
  return false;
}

function isName(at: usize, name: usize, length: usize): bool {
  for (let index: usize = 0; index < length; index++)
    if (toLower(byteAt(at + index)) !== byteAt(name + index)) return false;
  return true;
}
