// Checks JSON, and copies the wanted parts of it. It accepts just what lib/text/json-scanner.ts does.
// Each `skip` takes the address of a token and returns the one after it, or 0 for a fault.
import {
  BACKSLASH,
  byteAt,
  COMMA,
  CR,
  copyBytes,
  find,
  isDigit,
  LF,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
  TAB,
  toLower,
} from '../../lib/kernels/search';
import { ENTRY_BYTES } from './json-paths';

const COLON: u32 = 0x3a;
const OPEN_ARRAY: u32 = 0x5b;
/** In ASCII, each closing bracket is this far after its opening one. */
const TO_CLOSING: u32 = 2;
const MAX_DEPTH: u32 = 512;
const OPENINGS = memory.data(512);
/** V8 builds a constant vector anew at each use, which costs more than loading it. */
const SPLATS = memory.data(48, 16);
v128.store(SPLATS, i8x16.splat(2));
v128.store(SPLATS, i8x16.splat(<i8>SPACE), 16);
v128.store(SPLATS, i8x16.splat(<i8>BACKSLASH), 32);
const UNWANTED: i32 = -1;

let output: usize = 0;
/** Within a line of JSON Lines, a line feed is no white space. */
let isInLine = false;

function skipSpace(from: usize, end: usize): usize {
  let at = from;
  for (let byte = byteAt(at); byte <= SPACE && at < end; byte = byteAt(++at))
    if (byte !== SPACE && (byte !== LF || isInLine) && byte !== CR && byte !== TAB) break;
  return at;
}

function isHex(byte: u32): bool {
  return isDigit(byte) || (byte | 0x20) - 0x61 < 6;
}

function skipEscape(at: usize): usize {
  const letter = byteAt(at + 1);
  if (letter === 0x75)
    return isHex(byteAt(at + 2)) && isHex(byteAt(at + 3)) && isHex(byteAt(at + 4)) && isHex(byteAt(at + 5))
      ? at + 6
      : 0;
  // n, r, t, b, f and the slash.
  const isLetter = letter === 0x6e || letter === 0x72 || letter === 0x74 || letter === 0x62 || letter === 0x66;
  return isLetter || letter === QUOTE || letter === BACKSLASH || letter === 0x2f ? at + 2 : 0;
}

/** A bit for each quote, backslash and control byte of the sixteen. */
function stopsAt(at: usize): u32 {
  const bytes = v128.load(at);
  // With bit 1 flipped, the quote is the first byte after the control bytes.
  const flipped = v128.xor(bytes, v128.load(SPLATS));
  const isQuoteOrControl = i8x16.eq(i8x16.min_u(flipped, v128.load(SPLATS, 16)), flipped);
  return i8x16.bitmask(v128.or(isQuoteOrControl, i8x16.eq(bytes, v128.load(SPLATS, 32))));
}

function skipString(from: usize, end: usize): usize {
  for (let at = from + 1; at < end; ) {
    const stops = inline.always(stopsAt(at));
    if (!stops) {
      at += 16;
      continue;
    }
    at += ctz(stops);
    if (byteAt(at) === QUOTE) return at + 1;
    at = byteAt(at) === BACKSLASH ? skipEscape(at) : 0;
    if (!at) break;
  }
  return 0;
}

function skipDigits(from: usize): usize {
  let at = from;
  while (isDigit(byteAt(at))) at++;
  return at > from ? at : 0;
}

/** A number or a word. The constants are `true`, `null`, `alse`, `NaN` and `Infinity`, backwards. */
function skipBare(from: usize): usize {
  const word = load<u32>(from);
  if (word === 0x65757274 || word === 0x6c6c756e) return from + 4;
  if (byteAt(from) === 0x66) return load<u32>(from, 1) === 0x65736c61 ? from + 5 : 0;
  if ((word & 0xffffff) === 0x4e614e) return from + 3;
  let at = byteAt(from) === 0x2d ? from + 1 : from;
  if (load<u32>(at) === 0x69666e49 && load<u32>(at, 4) === 0x7974696e) return at + 8;
  at = byteAt(at) === 0x30 ? at + 1 : skipDigits(at);
  if (at && byteAt(at) === 0x2e) at = skipDigits(at + 1);
  if (!at || (byteAt(at) | 0x20) !== 0x65) return at;
  return skipDigits(byteAt(at + 1) === 0x2b || byteAt(at + 1) === 0x2d ? at + 2 : at + 1);
}

/** From a member's name to its value. */
function skipName(from: usize, end: usize): usize {
  let at = byteAt(from) === QUOTE ? inline.always(skipString(from, end)) : 0;
  if (!at) return 0;
  if (byteAt(at) !== COLON) at = skipSpace(at, end);
  if (byteAt(at++) !== COLON) return 0;
  return byteAt(at) > SPACE ? at : skipSpace(at, end);
}

/** `outer` containers lie around it. */
function skipValue(from: usize, end: usize, outer: u32): usize {
  let at = from;
  let depth = outer;
  let opening: u32 = 0;
  while (at < end) {
    const first = byteAt(at);
    if (first === QUOTE) at = inline.always(skipString(at, end));
    else if (first === OPEN_OBJECT || first === OPEN_ARRAY) {
      if (depth >= MAX_DEPTH) return 0;
      if (byteAt(++at) <= SPACE) at = skipSpace(at, end);
      if (byteAt(at) !== first + TO_CLOSING) {
        store<u8>(OPENINGS + depth++, opening);
        opening = first;
        if (first === OPEN_OBJECT) at = inline.always(skipName(at, end));
        if (!at) return 0;
        continue;
      }
      at++;
    } else at = skipBare(at);
    if (!at) return 0;

    while (depth > outer && byteAt(at) !== COMMA) {
      if (byteAt(at) <= SPACE) at = skipSpace(at, end);
      if (byteAt(at) === COMMA) break;
      if (byteAt(at++) !== opening + TO_CLOSING) return 0;
      opening = byteAt(OPENINGS + --depth);
    }
    if (depth === outer) return at <= end ? at : 0;
    if (byteAt(++at) <= SPACE) at = skipSpace(at, end);
    if (opening === OPEN_OBJECT) at = inline.always(skipName(at, end));
    if (!at) return 0;
  }
  return 0;
}

/** What is wanted of the member with this name. A name with an escape in it might be any, so all of it is. */
function lookUp(node: usize, name: usize, nameEnd: usize): i32 {
  const length = nameEnd - name;
  const last = node + 4 + load<u32>(node) * ENTRY_BYTES;
  for (let entry = node + 4; entry < last; entry += ENTRY_BYTES) {
    if (load<u32>(entry, 4) !== length) continue;
    const wanted: usize = load<u32>(entry);
    let same: usize = 0;
    while (same < length && toLower(byteAt(name + same)) === byteAt(wanted + same)) same++;
    if (same === length) return load<i32>(entry, 8);
  }
  return load<u32>(node) > 0 && find(name, nameEnd, BACKSLASH) < nameEnd ? 0 : UNWANTED;
}

function projectObject(from: usize, end: usize, node: usize, depth: u32): usize {
  const first = output + 1;
  store<u8>(output++, OPEN_OBJECT);
  let at = skipSpace(from + 1, end);
  for (let hasMember = byteAt(at) !== OPEN_OBJECT + TO_CLOSING; hasMember; ) {
    const name = at;
    const nameEnd = byteAt(name) === QUOTE ? skipString(name, end) : 0;
    if (!nameEnd) return 0;
    at = skipSpace(nameEnd, end);
    if (byteAt(at) !== COLON) return 0;
    const value = skipSpace(at + 1, end);
    const wanted = lookUp(node, name + 1, nameEnd - 1);
    if (wanted !== UNWANTED) {
      if (output > first) store<u8>(output++, COMMA);
      output = copyBytes(name, nameEnd, output);
      store<u8>(output++, COLON);
    }
    const isEntered = wanted > 0 && byteAt(value) === OPEN_OBJECT;
    at = isEntered ? projectObject(value, end, wanted, depth + 1) : skipValue(value, end, depth + 1);
    if (!at) return 0;
    if (wanted !== UNWANTED && !isEntered) output = copyBytes(value, at, output);
    at = skipSpace(at, end);
    hasMember = byteAt(at) === COMMA;
    if (hasMember) at = skipSpace(at + 1, end);
  }
  store<u8>(output++, OPEN_OBJECT + TO_CLOSING);
  return at < end && byteAt(at) === OPEN_OBJECT + TO_CLOSING ? at + 1 : 0;
}

/** The end of the value at `start`, or 0 if it is not valid or does not end by `end`. */
export function skipJson(start: usize, end: usize): usize {
  return skipValue(start, end, 0);
}

/** The same for an object, of which the members that `paths` names are copied to `into` as an object. */
export function projectJson(start: usize, end: usize, paths: usize, into: usize): usize {
  output = into;
  return projectObject(start, end, paths, 0);
}

/**
 * Does the same for each line that starts before `stop`, until one is not just an object. Returns how many it did. Their
 * copies are lines too, and the address of each, and of what follows the last, goes to `starts`.
 */
export function projectLines(start: usize, stop: usize, end: usize, paths: usize, into: usize, starts: usize): u32 {
  let count: u32 = 0;
  let line = start;
  output = into;
  isInLine = true;
  for (; line < stop && byteAt(line) === OPEN_OBJECT; count++) {
    const before = output;
    let at = projectObject(line, end, paths, 0);
    if (at && byteAt(at) === CR) at++;
    if (!at || at >= end || byteAt(at) !== LF) {
      output = before;
      break;
    }
    store<u8>(output++, LF);
    store<u32>(starts + count * 4, line);
    line = at + 1;
  }
  store<u32>(starts + count * 4, line);
  isInLine = false;
  return count;
}

export function projectionEnd(): usize {
  return output;
}
