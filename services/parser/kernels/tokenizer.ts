// The states of the HTML tokenizer (WHATWG HTML, 13.2.5) that decide where a tag, a comment or raw text ends.

import { byteAt, find, findEither, findPair, startsWith, toLower } from '../../lib/kernels/search';
import { extendHash, HASH_START } from './word-table';

export const LESS: u32 = 0x3c;
export const GREATER: u32 = 0x3e;
export const SLASH: u32 = 0x2f;
const BANG: u32 = 0x21;
const EQUALS: u32 = 0x3d;
const DASH: u32 = 0x2d;

const WHITE_SPACE: u64 = (1 << 9) | (1 << 10) | (1 << 12) | (1 << 13) | (1 << 32);
const NAME_ENDERS: u64 = WHITE_SPACE | (1 << 0x2f) | (1 << 0x3e);

const ATTRIBUTE_NAME_ENDERS: u64 = NAME_ENDERS | (1 << 0x3d);

function isAmong(byte: u32, set: u64): bool {
  return <bool>(<u32>(byte < 64) & <u32>(set >> byte));
}

export function isSpace(byte: u32): bool {
  return isAmong(byte, WHITE_SPACE);
}

function endsName(byte: u32): bool {
  return isAmong(byte, NAME_ENDERS);
}

function isQuote(byte: u32): bool {
  return byte === 0x22 || byte === 0x27;
}

/** The hash of the name that `readTagName` last read. */
export let tagHash: u64 = 0;

/** Returns the place after it. */
export function readTagName(name: usize, end: usize): usize {
  let after = name;
  let hash = HASH_START;
  while (after < end && !endsName(byteAt(after))) hash = extendHash(hash, byteAt(after++));
  tagHash = hash;
  return after;
}

/** The attribute that `nextAttribute` last read. */
export let nameStart: usize = 0;
export let nameEnd: usize = 0;
export let valueStart: usize = 0;
export let valueEnd: usize = 0;

/** Reads one attribute and returns the place after it. At the tag's `>`, or at `end`, it returns that with no name. */
export function nextAttribute(from: usize, end: usize): usize {
  let at = from;
  while (at < end && (isSpace(byteAt(at)) || byteAt(at) === SLASH)) at++;
  nameStart = nameEnd = at;
  if (at === end || byteAt(at) === GREATER) return at;
  at++;
  while (at < end && !isAmong(byteAt(at), ATTRIBUTE_NAME_ENDERS)) at++;
  valueStart = valueEnd = nameEnd = at;
  while (at < end && isSpace(byteAt(at))) at++;
  if (at === end || byteAt(at) !== EQUALS) return at;
  at++;
  while (at < end && isSpace(byteAt(at))) at++;
  if (at < end && isQuote(byteAt(at))) {
    valueStart = at + 1;
    valueEnd = inline.always(find(valueStart, end, byteAt(at)));
    return min(valueEnd + 1, end);
  }
  valueStart = at;
  while (at < end && !isSpace(byteAt(at)) && byteAt(at) !== GREATER) at++;
  valueEnd = at;
  return at;
}

/** The tag's `>`, or `end`, from just after its name. */
export function tagEnd(from: usize, end: usize): usize {
  let at = from;
  // Nearly every attribute is name="value", and is passed in two searches.
  while (true) {
    const stop = inline.always(findEither(at, end, GREATER, EQUALS));
    if (stop === end || byteAt(stop) === GREATER) return stop;
    if (stop === at || stop + 1 === end || endsName(byteAt(stop - 1)) || !isQuote(byteAt(stop + 1))) break;
    at = min(inline.always(find(stop + 2, end, byteAt(stop + 1))) + 1, end);
  }
  do at = nextAttribute(at, end);
  while (nameEnd > nameStart);
  return at;
}

/** Whether the `/` before a tag's `>` is its own, and not the end of an unquoted value. */
export function isSelfClosing(afterName: usize, close: usize): bool {
  let lastEnd = afterName;
  for (let at = nextAttribute(afterName, close + 1); nameEnd > nameStart; at = nextAttribute(at, close + 1))
    lastEnd = valueEnd;
  return byteAt(close - 1) === SLASH && lastEnd < close;
}

/** The place after a comment, from just after its `<!--`. */
function commentEnd(from: usize, end: usize): usize {
  for (let at = find(from, end, GREATER); at < end; at = find(at + 1, end, GREATER)) {
    // The opening dashes may serve as the closing ones of `-->`, but not of `--!>`.
    if (load<u16>(at - 2) === 0x2d2d || (at >= from + 3 && byteAt(at - 1) === BANG && load<u16>(at - 3) === 0x2d2d))
      return at + 1;
  }
  return end;
}

function cdataEnd(from: usize, end: usize): usize {
  for (let at = findPair(from + 1, end, 0x5d, GREATER); at < end; at = findPair(at + 1, end, 0x5d, GREATER)) {
    if (byteAt(at - 1) === 0x5d) return at + 2;
  }
  return end;
}

/** The place after the comment, doctype or the like at a `<` that starts no tag; or that `<`, if it is text. */
export function otherMarkupEnd(less: usize, end: usize, isForeign: bool): usize {
  const next = byteAt(less + 1);
  if (next !== BANG && next !== SLASH && next !== 0x3f) return less;
  if (startsWith(less, end, '<!--')) return commentEnd(less + 4, end);
  if (isForeign && less + 9 <= end && load<u64>(less, 1) === 0x5b41544144435b21) return cdataEnd(less + 9, end);
  return find(less + 2, end, GREATER) + 1;
}

/** The `<` of the end tag with this name, or `end`. */
export function rawTextEnd(from: usize, end: usize, name: usize, length: usize): usize {
  for (let at = findPair(from, end, LESS, SLASH); at + 2 + length < end; at = findPair(at + 2, end, LESS, SLASH)) {
    let same: usize = 0;
    while (same < length && toLower(byteAt(at + 2 + same)) === toLower(byteAt(name + same))) same++;
    if (same === length && endsName(byteAt(at + 2 + length))) return at;
  }
  return end;
}

function isScriptTag(at: usize, end: usize, opening: string): bool {
  const after = at + <usize>opening.length;
  return after < end && startsWith(at, end, opening) && endsName(byteAt(after));
}

/** Inside `<!-- <script>`, an end tag closes only that inner script. */
export function scriptEnd(from: usize, end: usize): usize {
  let depth = 0;
  for (let at = from; ; at++) {
    at = depth === 0 ? find(at, end, LESS) : findEither(at, end, LESS, GREATER);
    if (at === end) break;
    if (byteAt(at) === GREATER) {
      if (byteAt(at - 1) === DASH && byteAt(at - 2) === DASH) depth = 0;
    } else if (byteAt(at + 1) === SLASH) {
      if (!isScriptTag(at, end, '</script')) continue;
      if (depth < 2) return at;
      depth = 1;
    } else if (depth === 0) {
      if (byteAt(at + 1) === BANG && startsWith(at, end, '<!--')) depth = 1;
    } else if (isScriptTag(at, end, '<script')) depth = 2;
  }
  return end;
}
