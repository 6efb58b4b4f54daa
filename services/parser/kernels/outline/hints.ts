// Reads what an element's attributes suggest about its text.

import { byteAt, find, isLetter, isText, startsWith } from '../../../lib/kernels/search';
import { isSpace, nameEnd, nameStart, nextAttribute, valueEnd, valueStart } from '../tokenizer';
import { extendHash, HASH_START } from '../word-table';
import { hintsOfWholeName, hintsOfWord, Mark } from './class-words';
import { bit } from './records';
import { Hint } from './slots';

const SHORTEST_PART: usize = 4;
const LONGEST_WORD: usize = 24;
const ALL_HINTS: u64 = ((<u64>1) << Hint.Count) - 1;

/** Of the attributes that `readHints` last read: a hash of the letters of the first class. */
export let firstClass: u32 = 0;
export let hasHref = false;

/** Pages repeat their classes, and so do the pages of a site. Each entry is a hash, the hints, and `firstClass`. */
const CACHE_BITS: u32 = 11;
const cache = memory.data(32 << CACHE_BITS, 16);

export function readHints(from: usize, end: usize): u64 {
  let hints: u64 = 0;
  let signature: u32 = 0;
  hasHref = false;
  for (let at = nextAttribute(from, end); nameEnd > nameStart; at = nextAttribute(at, end)) {
    const length = nameEnd - nameStart;
    if (length === 5 && isText(nameStart, nameEnd, 'class')) {
      hints |= cachedHints(valueStart, valueEnd);
      signature = firstClass;
    } else if (length === 4 && isText(nameStart, nameEnd, 'href')) hasHref = true;
    else if (length === 2 && isText(nameStart, nameEnd, 'id'))
      hints |= cachedHints(valueStart, valueEnd) & ~bit(Hint.Hidden);
    else if (length === 4 && isText(nameStart, nameEnd, 'role')) hints |= hintsOfRole(valueStart, valueEnd);
    else if (length === 3 && isText(nameStart, nameEnd, 'rel'))
      hints |= cachedHints(valueStart, valueEnd) & bit(Hint.Author);
    else if (length === 8 && isText(nameStart, nameEnd, 'itemprop')) hints |= cachedHints(valueStart, valueEnd);
    else if (length === 11 && isText(nameStart, nameEnd, 'data-testid')) hints |= cachedHints(valueStart, valueEnd);
    else if (isHiding(length)) hints |= bit(Hint.Hidden);
  }
  firstClass = signature;
  return hints;
}

function isHiding(length: usize): bool {
  if (length === 6) return isText(nameStart, nameEnd, 'hidden');
  if (length === 11) return isText(nameStart, nameEnd, 'aria-hidden') && isText(valueStart, valueEnd, 'true');
  if (length !== 5 || !isText(nameStart, nameEnd, 'style')) return false;
  for (let colon = find(valueStart, valueEnd, 0x3a); colon < valueEnd; colon = find(colon + 1, valueEnd, 0x3a)) {
    const value = colon + 1 + <usize>(byteAt(colon + 1) === 0x20);
    if (startsWith(colon - 7, colon, 'display') && startsWith(value, valueEnd, 'none')) return true;
  }
  return false;
}

function hintsOfRole(start: usize, end: usize): u64 {
  if (isText(start, end, 'navigation')) return bit(Hint.NavTag);
  if (isText(start, end, 'banner')) return bit(Hint.HeaderTag);
  if (isText(start, end, 'contentinfo')) return bit(Hint.FooterTag);
  if (isText(start, end, 'complementary')) return bit(Hint.AsideTag);
  if (isText(start, end, 'main')) return bit(Hint.MainTag);
  return cachedHints(start, end);
}

function cachedHints(start: usize, end: usize): u64 {
  let hash = HASH_START + (end - start);
  for (let at = start; at < end; at += 8) {
    const eight = end - at >= 8 ? load<u64>(at) : load<u64>(at) << (64 - (end - at) * 8);
    hash = (hash ^ eight) * 0x9e3779b97f4a7c15;
    hash ^= hash >> 32;
  }
  const entry = cache + ((<usize>(hash >> (64 - CACHE_BITS))) << 5);
  if (load<u64>(entry) !== hash) {
    store<u64>(entry, hash);
    store<u64>(entry, hintsOfNames(start, end), 8);
    store<u32>(entry, firstClass, 16);
  }
  firstClass = load<u32>(entry, 16);
  return load<u64>(entry, 8);
}

function hintsOfNames(start: usize, end: usize): u64 {
  let hints: u64 = 0;
  firstClass = 0;
  for (let at = start; at < end; at++) {
    const name = at;
    let whole = HASH_START;
    let letters = HASH_START;
    // Such as `md:hidden` or `w-[2px]`, which are styles.
    let isStyle = false;
    for (; at < end && !isSpace(byteAt(at)); at++) {
      whole = extendHash(whole, byteAt(at));
      if (isLetter(byteAt(at))) letters = extendHash(letters, byteAt(at));
      else if (byteAt(at) === 0x3a || byteAt(at) === 0x5b) isStyle = true;
    }
    if (at === name) continue;
    if (firstClass === 0) firstClass = <u32>(letters >> 32) | 1;
    if (!isStyle) hints |= hintsOfWholeName(whole) | hintsOfName(name, at);
  }
  return hints;
}

function isCapital(byte: u32): bool {
  return byte - 0x41 < 26;
}

/** Its words are parted by anything but letters, or by a capital after a small letter. */
function hintsOfName(start: usize, end: usize): u64 {
  let hints: u64 = 0;
  for (let at = start; at < end; ) {
    const word = at++;
    if (!isLetter(byteAt(word))) continue;
    while (at < end && isLetter(byteAt(at)) && !(isCapital(byteAt(at)) && !isCapital(byteAt(at - 1)))) at++;
    const own = hintsOfCompound(word, at);
    if (word === start && at < end && own & bit(Mark.Aside)) return 0;
    hints = combined(hints, own);
  }
  return hints & ALL_HINTS;
}

function combined(earlier: u64, later: u64): u64 {
  return earlier | later | (earlier & bit(Mark.Subject) && later & bit(Mark.Body) ? bit(Hint.PostBody) : 0);
}

function hintsOfRange(start: usize, end: usize): u64 {
  let hash = HASH_START;
  for (let at = start; at < end; at++) hash = extendHash(hash, byteAt(at));
  return hintsOfWord(hash);
}

/** A known word, or else the longest known words that it starts and ends with, as in `postbody` or `leftsidebar`. */
function hintsOfCompound(start: usize, end: usize): u64 {
  if (end - start > LONGEST_WORD) return 0;
  const whole = hintsOfRange(start, end);
  if (whole || end - start < SHORTEST_PART + 3) return whole;
  let first: u64 = 0;
  let last: u64 = 0;
  for (let length = end - start - 3; length >= SHORTEST_PART; length--) {
    if (!first) first = hintsOfRange(start, start + length);
    if (!last) last = hintsOfRange(end - length, end);
  }
  return combined(first, last) & ~bit(Mark.Aside);
}
