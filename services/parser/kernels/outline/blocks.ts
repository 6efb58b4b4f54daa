// Copies a page's text into blocks. White space is collapsed outside <pre>. Character references stay as written.

import { byteAt, CR, isDigit, LF, SPACE, toLower } from '../../../lib/kernels/search';
import { TEXT_BREAK } from '../link-slots';
import { isSpace } from '../tokenizer';
import { Name } from './element-names';
import {
  Count,
  counts,
  currentBox,
  fillElements,
  isInLink,
  isOpen,
  lowestElement,
  markDepth,
  setText,
  text,
} from './open-tags';
import { add, blockAt, blockCount, blocksIn, elementAt, elementCount, get, isShort, outline, set } from './records';
import { BlockSlot, Break, ElementSlot, MAX_BLOCKS, PageSlot } from './slots';

const AMPERSAND: u32 = 0x26;
const SEMICOLON: u32 = 0x3b;
const NO_BREAK_SPACE: u32 = 0xa0;

let block: usize = 0;
/** What parts the next text from the last. */
let pending: u32 = Break.None;
/** The last text may end in the start of a character reference. */
let isInReference = false;

export function resetBlocks(): void {
  block = 0;
  pending = Break.Paragraph;
  isInReference = false;
}

export function addBreak(kind: u32): void {
  // Two line breaks in a row are how old pages end a paragraph.
  pending = kind === Break.Line && pending === Break.Line ? Break.Paragraph : max(pending, kind);
}

/** The length of the white space character at `at`, or of a reference to one; 0 for anything else. */
function spaceLength(at: usize, end: usize): usize {
  const byte = byteAt(at);
  if (byte === 0xc2) return at + 1 < end && byteAt(at + 1) === NO_BREAK_SPACE ? 2 : 0;
  if (byte !== AMPERSAND) return <usize>isSpace(byte);
  let after = at + 5;
  if (byteAt(at + 1) === 0x23) {
    const isHex = toLower(byteAt(at + 2)) === 0x78;
    let code: u32 = 0;
    for (after = at + 2 + <usize>isHex; after < end && code <= NO_BREAK_SPACE; after++) {
      const digit = toLower(byteAt(after));
      if (isDigit(digit)) code = code * (isHex ? 16 : 10) + digit - 0x30;
      else if (isHex && digit - 0x61 < 6) code = code * 16 + digit - 0x57;
      else break;
    }
    if (code !== NO_BREAK_SPACE && !isSpace(code)) return 0;
  } else if (after > end || load<u32>(at, 1) !== 0x7073626e) return 0; // nbsp
  return after - at + <usize>(after < end && byteAt(after) === SEMICOLON);
}

function skipSpaces(from: usize, end: usize): usize {
  let at = from;
  while (at < end) {
    const bytes = v128.load(at);
    const blanks = v128.or(
      v128.or(i8x16.eq(bytes, i8x16.splat(0x20)), i8x16.eq(bytes, i8x16.splat(0))),
      i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(9)), i8x16.splat(2)),
    );
    const run = ctz(~i8x16.bitmask(blanks));
    at += run;
    if (run === 16 || at >= end) continue;
    const length = spaceLength(at, end);
    if (length === 0) return at;
    at += length;
  }
  return end;
}

export function addText(start: usize, end: usize): void {
  if (start === end) return;
  if (isOpen(Name.Preformatted)) {
    set(outline, PageSlot.HasPreformatted, 1);
    addRun(start, end, true);
    return;
  }
  const first = skipSpaces(start, end);
  if (first > start && byteAt(start) !== 0) addBreak(Break.Space);
  if (first < end) addRun(first, end, false);
}

function addRun(start: usize, end: usize, isPreformatted: bool): void {
  const firstNew = elementCount();
  fillElements();
  const isSameBlock = block !== 0 && pending <= <u32>Break.Space && get(block, BlockSlot.Box) === currentBox();
  if (isSameBlock || blockCount() === <u32>MAX_BLOCKS) continueBlock(isSameBlock);
  else startBlock();
  pending = Break.None;
  for (let index = firstNew; index < elementCount(); index++) {
    set(elementAt(index), ElementSlot.Text, text);
    set(elementAt(index), ElementSlot.FirstBlock, blockCount() - 1);
  }
  const before = text;
  setText(isPreformatted ? copyPreformatted(start, end, text) : copyCollapsed(start, end, text));
  set(block, BlockSlot.TextEnd, text);
  set(block, BlockSlot.TagsAtEnd, get(counts, Count.Tags));
  if (isInLink()) add(block, BlockSlot.LinkBytes, text - before);
  if (isOpen(Name.Strong)) add(block, BlockSlot.StrongBytes, text - before);
  if (isOpen(Name.Emphasis)) add(block, BlockSlot.EmphasisBytes, text - before);
}

function continueBlock(isSameBlock: bool): void {
  if (!isSameBlock) set(outline, PageSlot.IsCrowded, 1);
  if (pending !== Break.None || isInReference) {
    store<u8>(text, pending === Break.None ? TEXT_BREAK : SPACE);
    setText(text + 1);
    isInReference = false;
  }
  set(block, BlockSlot.Holder, min<usize>(get(block, BlockSlot.Holder), lowestElement()));
}

function startBlock(): void {
  block = blockAt(blockCount());
  set(outline, PageSlot.Blocks, blockCount() + 1);
  for (let part: usize = 0; part < <usize>BlockSlot.Count * 4; part += 16) v128.store(block + part, i8x16.splat(0));
  isInReference = false;
  markDepth();
  set(block, BlockSlot.Text, text);
  set(block, BlockSlot.Break, pending);
  set(block, BlockSlot.Holder, lowestElement());
  set(block, BlockSlot.Box, currentBox());
  set(block, BlockSlot.Tags, get(counts, Count.Tags));
  set(block, BlockSlot.Images, get(counts, Count.Images));
  set(block, BlockSlot.Fields, get(counts, Count.Fields));
}

/** Starts at a character that is no space. A space at the end is left pending. */
function copyCollapsed(start: usize, end: usize, into: usize): usize {
  let to = into;
  for (let at = start; at < end; ) {
    const bytes = v128.load(at);
    v128.store(to, bytes);
    const mayBeSpace = v128.or(
      i8x16.le_u(bytes, i8x16.splat(0x20)),
      v128.or(i8x16.eq(bytes, i8x16.splat(0x26)), i8x16.eq(bytes, i8x16.splat(<i8>0xc2))),
    );
    const odd = i8x16.bitmask(mayBeSpace) | (1 << (<i32>min<usize>(end - at, 16)));
    const loneSpaces = i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0x20))) & ~(odd >> 1);
    const run = ctz((odd & ~loneSpaces) | (1 << (<i32>min<usize>(end - at, 16))));
    at += run;
    to += run;
    if (run === 16 || at === end) continue;
    if (spaceLength(at, end) === 0) {
      if (byteAt(at) === AMPERSAND) isInReference = true;
      store<u8>(to++, byteAt(at++));
      continue;
    }
    at = skipSpaces(at, end);
    if (at === end) pending = Break.Space;
    else store<u8>(to++, SPACE);
  }
  return to;
}

function copyPreformatted(start: usize, end: usize, into: usize): usize {
  let to = into;
  for (let at = start; at < end; at++) {
    const byte = byteAt(at);
    const length = byte === 0xc2 || byte === AMPERSAND ? spaceLength(at, end) : 0;
    if (byte === AMPERSAND) isInReference = true;
    if (byte === CR && at + 1 < end && byteAt(at + 1) === LF) continue;
    // A reference to a line feed or a tab is left to be decoded.
    if (length > 0 && (byte === 0xc2 || byteAt(at + 1) !== 0x23)) {
      store<u8>(to++, SPACE);
      at += length - 1;
    } else store<u8>(to++, byte === CR ? LF : byte);
  }
  return to;
}

/** Once the tables are known. In one that lays out the page, only the cells of a short row share a line. */
export function findRows(): void {
  for (let index: u32 = 0; index < blockCount(); index++) {
    const own = blockAt(index);
    const table: usize = get(get(own, BlockSlot.Box), ElementSlot.Table);
    const row: usize = get(get(own, BlockSlot.Box), ElementSlot.Row);
    if (table === 0 || row === 0) continue;
    const columns = get(row, ElementSlot.Column);
    if (columns > 1 && !get(table, ElementSlot.IsLayout)) set(own, BlockSlot.Row, row);
    else if (get(own, BlockSlot.Break) === Break.Cell && !(isShort(row) && blocksIn(row) <= columns))
      set(own, BlockSlot.Break, Break.Paragraph);
  }
}
