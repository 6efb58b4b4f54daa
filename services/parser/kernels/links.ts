// Walks every tag of a page, and notes its base, its charset, and its links, images, tag names or text.

import { byteAt, copyBytes, find, isLetter, isText, SPACE, startsWith } from '../../lib/kernels/search';
import { closeElement, foreignDepth, isInForeign, openElement, resetForeign } from './foreign';
import { LinkSlot, PageSlot, Scan, TEXT_BREAK } from './link-slots';
import { collapseSpaces } from './spaces';
import { kindOf, Tag } from './tag-names';
import {
  GREATER,
  isSelfClosing,
  isSpace,
  LESS,
  nameEnd,
  nameStart,
  nextAttribute,
  otherMarkupEnd,
  rawTextEnd,
  readTagName,
  SLASH,
  scriptEnd,
  tagEnd,
  tagHash,
  valueEnd,
  valueStart,
} from './tokenizer';
import { classifyHref } from './urls';

const LINK_BYTES: usize = LinkSlot.Count * 4;

let page: usize = 0;
let nextLink: usize = 0;
/** Where anchor text goes next; 0 when none is wanted. */
let text: usize = 0;
/** Inside a link whose text is wanted, or anywhere when the page's is. */
let isCopying = false;
let scan: Scan = Scan.Links;
/** The kind of tag that gets LinkSlots. */
let linking: u32 = 0;
/** Tables that were opened inside the current link. */
let tablesInAnchor: u32 = 0;

/** Writes the PageSlots and then each finding's slots at `into`. Returns the number of findings, or the text's length. */
export function scanPage(start: usize, end: usize, into: usize, textInto: usize, wanted: Scan): u32 {
  scan = wanted;
  linking = wanted === Scan.Links ? Tag.Anchor : wanted === Scan.Images ? Tag.Image : 0;
  page = into;
  nextLink = into + PageSlot.Count * 4;
  text = textInto;
  isCopying = wanted === Scan.Text;
  resetForeign();
  v128.store(page, i8x16.splat(0));
  for (let at = start; at < end; ) {
    const less = inline.always(find(at, end, LESS));
    if (isCopying) addText(at, less);
    if (less + 1 >= end) {
      if (isCopying) addText(less, end);
      break;
    }
    const next = byteAt(less + 1);
    if (isLetter(next)) at = readStartTag(less + 1, end);
    else if (next === SLASH && less + 2 < end && isLetter(byteAt(less + 2))) at = readEndTag(less + 2, end);
    else at = readOther(less, end);
  }
  if (wanted === Scan.Text) return <u32>(collapseSpaces(textInto, text) - textInto);
  endAnchor();
  return <u32>((nextLink - into - PageSlot.Count * 4) / (wanted === Scan.Tags ? 8 : LINK_BYTES));
}

function readOther(less: usize, end: usize): usize {
  const after = otherMarkupEnd(less, end, isInForeign());
  if (after > less) return after;
  if (isCopying) addText(less, less + 1);
  return less + 1;
}

function readStartTag(name: usize, end: usize): usize {
  const afterName = inline.always(readTagName(name, end));
  const kind = inline.always(kindOf(tagHash));
  const close = kind & linking ? readLink(afterName, end) : inline.always(tagEnd(afterName, end));
  if (close === end) return end;
  if (isCopying) passTag(kind, true);
  if (scan === Scan.Tags) {
    setRange(nextLink, 0, name, afterName);
    nextLink += 8;
  }
  if (foreignDepth > 0 || kind & (Tag.Svg | Tag.Math)) {
    const isEmpty = byteAt(close - 1) === SLASH && isSelfClosing(afterName, close);
    const isHidden = scan === Scan.Text && !isEmpty && (kind & Tag.Code) !== 0;
    if (openElement(tagHash, kind, isEmpty) && !isHidden) return close + 1;
  }
  if (kind & Tag.Script) return scriptEnd(close + 1, end);
  if (kind & (Tag.RawText | Tag.PlainText)) {
    const stop = kind & Tag.PlainText ? end : rawTextEnd(close + 1, end, name, afterName - name);
    if (scan === Scan.Text && kind & (Tag.Shown | Tag.PlainText)) addText(close + 1, stop);
    return stop;
  }
  if (kind & Tag.Base) readBase(afterName, close + 1);
  else if (kind & Tag.Meta) readMeta(afterName, close + 1);
  return close + 1;
}

function readEndTag(name: usize, end: usize): usize {
  if (!isCopying && foreignDepth === 0) {
    const stop = inline.always(find(name, end, GREATER));
    // Too short to hold a quoted `>`.
    if (stop - name < 5) return stop + 1;
  }
  const afterName = inline.always(readTagName(name, end));
  const kind = kindOf(tagHash);
  if (foreignDepth > 0) closeElement(tagHash, kind);
  if (kind & linking) endAnchor();
  else if (isCopying) passTag(kind, false);
  return tagEnd(afterName, end) + 1;
}

function setRange(slots: usize, slot: i32, start: usize, end: usize): void {
  store<u32>(slots + slot * 4, start);
  store<u32>(slots + slot * 4, end, 4);
}

/** Of a repeated attribute, the first counts. */
function keepFirst(slots: usize, slot: i32): void {
  if (load<u32>(slots + slot * 4) === 0) setRange(slots, slot, valueStart, valueEnd);
}

/** Returns the tag's `>`, or `end`. */
function readLink(from: usize, end: usize): usize {
  endAnchor();
  v128.store(nextLink, i8x16.splat(0));
  let at = nextAttribute(from, end);
  for (; nameEnd > nameStart; at = nextAttribute(at, end)) {
    const letters = load<u32>(nameStart) | 0x20202020;
    if (scan === Scan.Images) {
      if (isText(nameStart, nameEnd, 'src')) keepFirst(nextLink, LinkSlot.Href);
      else if (isText(nameStart, nameEnd, 'alt')) keepFirst(nextLink, LinkSlot.Rel);
    } else if (nameEnd - nameStart === 4 && letters === 0x66657268) keepFirst(nextLink, LinkSlot.Href);
    else if (nameEnd - nameStart === 3 && letters << 8 === 0x6c657200) keepFirst(nextLink, LinkSlot.Rel);
  }
  if (at === end || load<u32>(nextLink, LinkSlot.Href * 4) === 0) return at;
  classifyHref(nextLink);
  nextLink += LINK_BYTES;
  isCopying = text !== 0;
  tablesInAnchor = 0;
  return at;
}

function endAnchor(): void {
  if (isCopying) store<u32>(nextLink - LINK_BYTES, text, LinkSlot.TextEnd * 4);
  isCopying = false;
}

function passTag(kind: u32, isStart: bool): void {
  if (scan === Scan.Text) store<u8>(text++, kind & (Tag.Block | Tag.Spaced) ? SPACE : TEXT_BREAK);
  else passInAnchor(kind, isStart);
}

function passInAnchor(kind: u32, isStart: bool): void {
  if (kind & Tag.Table && isStart) tablesInAnchor++;
  else if (kind & (Tag.Table | Tag.Cell) && tablesInAnchor === 0) endAnchor();
  else if (kind & Tag.Table) tablesInAnchor--;
  if (isCopying && !(kind & Tag.Anchor)) store<u8>(text++, kind & Tag.Block ? SPACE : TEXT_BREAK);
}

function addText(start: usize, end: usize): void {
  text = copyBytes(start, end, text);
}

function readBase(from: usize, end: usize): void {
  for (let at = nextAttribute(from, end); nameEnd > nameStart; at = nextAttribute(at, end)) {
    if (isText(nameStart, nameEnd, 'href')) keepFirst(page, PageSlot.BaseHref);
  }
}

function readMeta(from: usize, end: usize): void {
  if (load<u32>(page, PageSlot.Charset * 4) !== 0) return;
  let isContentType = false;
  let content: usize = 0;
  let contentEnd: usize = 0;
  for (let at = nextAttribute(from, end); nameEnd > nameStart; at = nextAttribute(at, end)) {
    if (isText(nameStart, nameEnd, 'charset') && valueEnd > valueStart) keepFirst(page, PageSlot.Charset);
    else if (isText(nameStart, nameEnd, 'http-equiv')) isContentType = isText(valueStart, valueEnd, 'content-type');
    else if (isText(nameStart, nameEnd, 'content')) {
      content = valueStart;
      contentEnd = valueEnd;
    }
  }
  if (!isContentType || load<u32>(page, PageSlot.Charset * 4) !== 0) return;
  for (; content < contentEnd; content++) {
    if (!startsWith(content, contentEnd, 'charset')) continue;
    let at = content + 7;
    while (at < contentEnd && isSpace(byteAt(at))) at++;
    if (at === contentEnd || byteAt(at) !== 0x3d) continue;
    setRange(page, PageSlot.Charset, at + 1, contentEnd);
    return;
  }
}
