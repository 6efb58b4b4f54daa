// Measures each block's text. Sizes are in characters, so that they mean about the same in any language.

import { byteAt, isDigit, isLetter } from '../../../lib/kernels/search';
import { add, bit, blockAt, blockCount, get, headingLevel, hintsOf, outline, set } from '../outline/records';
import { BlockSlot, ElementSlot, Hint, MEASURES_AT, MEASURES_BYTES } from '../outline/slots';
import { logOf, shareOf } from './bytes';
import { CounterSlot, counterOf } from './counters';
import { titleSize } from './page-facts';
import { cues, descriptionBytes, readWords, titleBytes, wordBytes, wordsHash } from './words';

export enum Measure {
  /** Sums over the blocks before this one, so there is one more of each than there are blocks. */
  Size,
  LinkSize,
  /** The size of sentences outside links. */
  Prose,
  Headings,
  /** Size times score, over 16. */
  Mass,
  Cues,
  /** The counters of the blocks with the same words, and of those with the same path. */
  Copies,
  Peers,
  /** A byte each, as in `Own`. */
  Own,
}

export enum Own {
  Size,
  LinkShare,
  Prose,
  Ending,
  Stops,
  Commas,
  DigitShare,
  TitleShare,
  ShareOfTitle,
  DescriptionShare,
  EarlierCopies,
  Beginning,
  Count,
}

const SHORTEST_PROSE: u32 = 40;
/** The block that is most like the title, and the one most like the description; or -1. */
export let headline: i32 = -1;
export let summary: i32 = -1;

let size: u32 = 0;
let stops: u32 = 0;
let commas: u32 = 0;
let digits: u32 = 0;

export function measuresAt(index: u32): usize {
  return outline + MEASURES_AT + index * MEASURES_BYTES;
}

export function sumOf(measure: i32, first: u32, end: u32): u32 {
  return get(measuresAt(end), measure) - get(measuresAt(first), measure);
}

export function measureOf(measure: i32, index: u32): u32 {
  return sumOf(measure, index, index + 1);
}

export function sumIn(measure: i32, element: usize): u32 {
  return sumOf(measure, get(element, ElementSlot.FirstBlock), get(element, ElementSlot.EndBlock));
}

export function ownOf(index: u32, own: i32): u32 {
  return byteAt(measuresAt(index) + Measure.Own * 4 + own);
}

function setOwn(index: u32, own: i32, value: u32): void {
  store<u8>(measuresAt(index) + Measure.Own * 4 + own, min<u32>(value, 255));
}

function lanes(bytes: v128, byte: u32): u32 {
  return i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(<i8>byte)));
}

function lanesFrom(bytes: v128, first: u32, count: u32): u32 {
  return i8x16.bitmask(i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(<i8>first)), i8x16.splat(<i8>count)));
}

function countCharacters(start: usize, end: usize): void {
  let added: u32 = 0;
  let spared: u32 = 0;
  stops = commas = digits = 0;
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const inside: u32 = (1 << (<u32>min<usize>(end - at, 16))) - 1;
    stops += popcnt((lanes(bytes, 0x2e) | lanes(bytes, 0x21) | lanes(bytes, 0x3f)) & inside);
    commas += popcnt(lanes(bytes, 0x2c) & inside);
    digits += popcnt(lanesFrom(bytes, 0x30, 10) & inside);
    if (!(i8x16.bitmask(bytes) & inside)) continue;
    spared += popcnt(lanesFrom(bytes, 0x80, 0x40) & inside);
    // A character of Chinese, Japanese or Korean says as much as three letters.
    added += 2 * popcnt(lanesFrom(bytes, 0xe3, 11) & inside);
    const ideographic = lanes(bytes, 0xe3) & lanes(v128.load(at, 1), 0x80) & inside;
    stops += popcnt(ideographic & lanes(v128.load(at, 2), 0x82));
    commas += popcnt((ideographic & lanes(v128.load(at, 2), 0x81)) | (lanes(bytes, 0xef) & inside));
  }
  size = <u32>(end - start) - spared + added;
}

/** From most like a sentence's end to least. */
function endingOf(start: usize, end: usize): u32 {
  const last = byteAt(end - 1);
  const three = end - start >= 3 ? load<u32>(end - 3) & 0xffffff : 0;
  if (three === 0x2e2e2e || three === 0xa680e2 || last === 0x5d) return 7;
  // With the full stops of East Asia and India.
  if (last === 0x2e || three === 0x8280e3 || three === 0xa4a5e0) return 0;
  if (last === 0x22 || last === 0x3b || last === 0x29 || (three & 0xffff) === 0x80e2) return 1;
  if (last === 0x21) return 2;
  if (last === 0x3f) return 3;
  if (last === 0x3a) return 4;
  return isDigit(last) ? 6 : 5;
}

function beginningOf(byte: u32): u32 {
  return isLetter(byte) || byte >= 0xc3 ? 0 : isDigit(byte) ? 1 : 2;
}

/** It has only spaces, with those of Unicode and its marks of no width. */
function isBlank(start: usize, end: usize): bool {
  for (let at = start; at < end; at++) {
    if (byteAt(at) <= 0x20) continue;
    const three = at + 3 <= end ? load<u32>(at) & 0xffffff : 0;
    if ((three & 0xf0ffff) !== 0x8080e2 && three !== 0x8080e3 && three !== 0xbfbbef) return false;
    at += 2;
  }
  return true;
}

function isUnread(block: usize): bool {
  return (hintsOf(get(block, BlockSlot.Box)) & bit(Hint.Unread)) !== 0;
}

export function measureBlocks(): void {
  v128.store(measuresAt(0), i8x16.splat(0));
  headline = summary = -1;
  let bestHeadline: u32 = 150;
  let bestSummary: u32 = 30;
  for (let index: u32 = 0; index < blockCount(); index++) {
    const block = blockAt(index);
    const level = headingLevel(get(get(block, BlockSlot.Box), ElementSlot.Role));
    measureBlock(index, block, level);
    if (isUnread(block)) continue;
    const likeness = (ownOf(index, Own.TitleShare) * (ownOf(index, Own.ShareOfTitle) + 32)) >> 8;
    const asHeadline = likeness + (level === 1 ? 160 : level ? 70 : 0) - (likeness * ownOf(index, Own.LinkShare)) / 768;
    if (asHeadline > bestHeadline) {
      bestHeadline = asHeadline;
      headline = index;
    }
    if (descriptionBytes > bestSummary) {
      bestSummary = descriptionBytes;
      summary = index;
    }
  }
}

function measureBlock(index: u32, block: usize, level: u32): void {
  const start: usize = get(block, BlockSlot.Text);
  const end: usize = get(block, BlockSlot.TextEnd);
  countCharacters(start, end);
  if (isUnread(block) || isBlank(start, end)) size = 0;
  readWords(start, end, 0);
  const linkShare = shareOf(get(block, BlockSlot.LinkBytes), <u32>(end - start));
  const linkSize = <u32>((<u64>size * linkShare) / 255);
  const isSentence = size >= SHORTEST_PROSE && linkShare < 128 && (stops > 0 || size >= 3 * SHORTEST_PROSE);
  const prose = isSentence ? size - linkSize : 0;

  const next = measuresAt(index + 1);
  v128.store(next, v128.load(measuresAt(index)));
  add(next, Measure.Size, size);
  add(next, Measure.LinkSize, linkSize);
  add(next, Measure.Prose, prose);
  add(next, Measure.Headings, <u32>(level > 0));

  const copies = counterOf(wordsHash + size);
  set(measuresAt(index), Measure.Cues, cues);
  set(measuresAt(index), Measure.Copies, copies);
  setOwn(index, Own.EarlierCopies, get(copies, CounterSlot.Count));
  add(copies, CounterSlot.Count, 1);
  setOwn(index, Own.Size, logOf(size));
  setOwn(index, Own.LinkShare, linkShare);
  setOwn(index, Own.Prose, logOf(prose));
  setOwn(index, Own.Ending, endingOf(start, end));
  setOwn(index, Own.Beginning, beginningOf(byteAt(start)));
  setOwn(index, Own.Stops, stops);
  setOwn(index, Own.Commas, commas);
  setOwn(index, Own.DigitShare, shareOf(digits, size));
  setOwn(index, Own.TitleShare, shareOf(titleBytes, wordBytes));
  setOwn(index, Own.ShareOfTitle, shareOf(titleBytes, titleSize));
  setOwn(index, Own.DescriptionShare, shareOf(descriptionBytes, wordBytes));
}
