// The stack of open tags, with the usual rules for those that are never closed. Every step takes constant time.
// A tag becomes an element of the outline only when some text turns up inside it.

import { byteAt, isDigit } from '../../../lib/kernels/search';
import { valueEnd, valueStart } from '../tokenizer';
import { Name, nameOf, roleOf, Trait, tagHintsOf } from './element-names';
import { firstClass, hasHref, readHints } from './hints';
import { findAttribute } from './noted-tags';
import {
  add,
  bit,
  blockCount,
  blocksIn,
  bytesIn,
  elementAt,
  elementCount,
  get,
  hintsOf,
  isShort,
  outline,
  set,
} from './records';
import { ElementSlot, Hint, MAX_ELEMENTS, OPEN_TAG_BYTES, PageSlot, Role, STACK_AT } from './slots';

enum OpenSlot {
  /** The counts on the page as it opened, in the order of ElementSlot.Tags and those after it. */
  Counts,
  Facts = 4,
  Attributes,
  AttributesEnd,
  /** The open tag of the same name that is next outward, or 0. */
  Outer,
  Element,
  Box,
  /** The innermost open tag, from this one outward, that is a block. */
  Block,
  /** It was closed while a block inside it was open. */
  IsClosed,
  Column,
}

export enum Count {
  Tags,
  Images,
  Fields,
}

/** A larger cell holds a part of the page, not a value. */
const MAX_BLOCKS_IN_VALUE: u32 = 6;
const MAX_BYTES_IN_VALUE: u32 = 1200;
const MAX_COLUMN_SPAN: u32 = 32;

export const counts = memory.data(16, 16);
/** The innermost open tag of each Name, or 0. */
const innermost = memory.data(Name.Count * 4, 16);
let bottom: usize = 0;
let top: usize = 0;
/** The innermost open tag that has an element. */
let filled: usize = 0;
/** The innermost tag that has been open ever since `markDepth`. */
let lowest: usize = 0;
/** Where the outline's text ends. */
export let text: usize = 0;

export function setText(end: usize): void {
  text = end;
}

export function resetOpenTags(textStart: usize): void {
  text = textStart;
  memory.fill(innermost, 0, Name.Count * 4);
  memory.fill(counts, 0, 16);
  bottom = top = filled = lowest = outline + STACK_AT;
  memory.fill(bottom, 0, OPEN_TAG_BYTES);
  const root = elementAt(0);
  memory.fill(root, 0, ElementSlot.Count * 4);
  set(root, ElementSlot.Parent, root);
  set(root, ElementSlot.Role, Role.Division);
  set(root, ElementSlot.Text, text);
  set(bottom, OpenSlot.Element, root);
  set(bottom, OpenSlot.Box, root);
  set(outline, PageSlot.Elements, 1);
}

export function isOpen(name: u32): bool {
  return get(innermost, name) !== 0;
}

/** Call `fillElements` first. */
export function isInLink(): bool {
  return isOpen(Name.Anchor) && get(get(get(innermost, Name.Anchor), OpenSlot.Element), ElementSlot.Role) === Role.Link;
}

export function currentBox(): usize {
  return get(top, OpenSlot.Box);
}

export function markDepth(): void {
  lowest = top;
}

/** The innermost element that has been open ever since `markDepth`. */
export function lowestElement(): usize {
  return get(lowest, OpenSlot.Element);
}

export function openTag(facts: u32, attributes: usize, attributesEnd: usize): void {
  const name = nameOf(facts);
  if (facts & Trait.Block) closeImplied(name, roleOf(facts));
  else if (name === Name.Anchor || name === Name.Option || name === Name.Button) closeTag(facts);
  if (facts & Trait.Unnested) return;
  if (top + OPEN_TAG_BYTES === bottom + MAX_ELEMENTS * OPEN_TAG_BYTES) {
    set(outline, PageSlot.IsCrowded, 1);
    return;
  }
  top += OPEN_TAG_BYTES;
  v128.store(top, v128.load(counts));
  set(top, OpenSlot.Facts, facts);
  set(top, OpenSlot.Attributes, attributes);
  set(top, OpenSlot.AttributesEnd, attributesEnd);
  set(top, OpenSlot.Outer, get(innermost, name));
  set(top, OpenSlot.Block, facts & Trait.Block ? top : get(top - OPEN_TAG_BYTES, OpenSlot.Block));
  set(top, OpenSlot.IsClosed, 0);
  set(top, OpenSlot.Column, name === Name.Cell ? takeColumns(attributes, attributesEnd) : 0);
  set(innermost, name, top);
}

function takeColumns(attributes: usize, attributesEnd: usize): u32 {
  const row = get(innermost, Name.Row);
  if (row <= get(innermost, Name.Table)) return 0;
  let span: u32 = 0;
  if (findAttribute(attributes, attributesEnd, 'colspan')) {
    for (let at = valueStart; at < valueEnd && isDigit(byteAt(at)); at++)
      span = min(span * 10 + byteAt(at) - 0x30, MAX_COLUMN_SPAN);
  }
  const column = get(row, OpenSlot.Column);
  set(row, OpenSlot.Column, column + max(span, 1));
  return column;
}

function closeImplied(name: u32, role: u32): void {
  if (role === Role.Title || role === Role.Html || role === Role.Body) return;
  closeWithin(Name.Paragraph, max(tableScope(), get(innermost, Name.Button)));
  if (name === Name.Item || name === Name.Definition || name === Name.Row || name === Name.Cell) {
    if (name === Name.Row) closeWithin(Name.Cell, scopeOf(Name.Cell));
    closeWithin(name, scopeOf(name));
  } else if (name === Name.Heading && top === get(innermost, Name.Heading)) pop();
}

function tableScope(): usize {
  return max(get(innermost, Name.Table), get(innermost, Name.Cell));
}

/** The open tag that an end tag of this name does not reach past. */
function scopeOf(name: u32): usize {
  if (name === Name.Table) return 0;
  if (name === Name.Row || name === Name.Cell) return get(innermost, Name.Table);
  if (name === Name.Item) return max(tableScope(), get(innermost, Name.List));
  return name === Name.Definition ? max(tableScope(), get(innermost, Name.Definitions)) : tableScope();
}

export function closeWithin(name: u32, scope: usize): void {
  const tag: usize = get(innermost, name);
  if (tag <= scope) return;
  while (top >= tag || get(top, OpenSlot.IsClosed)) pop();
}

export function closeTag(facts: u32): void {
  const name = nameOf(facts);
  const tag: usize = get(innermost, name);
  if (tag === 0) return;
  const leavesBlocksOpen =
    name === Name.Form || !(facts & (Trait.Block | Trait.Boxed) || name >= <u32>Name.FirstUnknown);
  if (leavesBlocksOpen && <usize>get(top, OpenSlot.Block) > tag) {
    set(tag, OpenSlot.IsClosed, 1);
    set(innermost, name, get(tag, OpenSlot.Outer));
    if (tag <= filled) set(get(tag, OpenSlot.Element), ElementSlot.TextEnd, text);
    else set(tag, OpenSlot.Facts, 0);
  } else closeWithin(name, scopeOf(name));
}

function pop(): void {
  const isClosed = get(top, OpenSlot.IsClosed);
  if (!isClosed) set(innermost, nameOf(get(top, OpenSlot.Facts)), get(top, OpenSlot.Outer));
  if (top === filled) {
    filled -= OPEN_TAG_BYTES;
    const element = get(top, OpenSlot.Element);
    if (element !== get(filled, OpenSlot.Element)) endElement(element, isClosed !== 0);
  }
  top -= OPEN_TAG_BYTES;
  lowest = min(lowest, top);
}

function endElement(element: usize, hasTextEnd: bool): void {
  if (!hasTextEnd) set(element, ElementSlot.TextEnd, text);
  set(element, ElementSlot.EndBlock, blockCount());
  v128.store(element, i32x4.sub(v128.load(counts), v128.load(top)), ElementSlot.Tags * 4);
  const name = get(element, ElementSlot.Name);
  if (name === Name.Row) set(element, ElementSlot.Column, get(top, OpenSlot.Column));
  if (name === Name.Table && get(element, ElementSlot.Column) === 1 && !isShort(element))
    set(element, ElementSlot.IsLayout, 1);
  if (!isOpen(Name.Table)) return;
  const table: usize = get(get(innermost, Name.Table), OpenSlot.Element);
  if (name === Name.Row) add(table, ElementSlot.Column, 1);
  const isLarge = blocksIn(element) > MAX_BLOCKS_IN_VALUE || bytesIn(element) > MAX_BYTES_IN_VALUE;
  if (name === Name.Cell ? isLarge : name === Name.Table || name === Name.Heading || name === Name.Preformatted)
    set(table, ElementSlot.IsLayout, 1);
}

export function closeAllTags(): void {
  while (top > bottom) pop();
  endElement(elementAt(0), false);
}

/** Makes an element of each open tag that has none yet. Their text and first block are for the caller to set. */
export function fillElements(): void {
  while (filled < top) {
    const parent: usize = get(filled, OpenSlot.Element);
    const outerBox = get(filled, OpenSlot.Box);
    filled += OPEN_TAG_BYTES;
    const isFull = elementCount() === <u32>MAX_ELEMENTS;
    if (isFull) set(outline, PageSlot.IsCrowded, 1);
    const element = isFull ? parent : newElement(filled, parent);
    const isHidden = (hintsOf(element) & bit(Hint.Hidden)) !== 0;
    const isBox = !isFull && (isHidden || (get(filled, OpenSlot.Facts) & (Trait.Block | Trait.Boxed)) !== 0);
    set(filled, OpenSlot.Element, element);
    set(filled, OpenSlot.Box, isBox ? element : outerBox);
  }
}

function newElement(tag: usize, parent: usize): usize {
  const element = elementAt(elementCount());
  set(outline, PageSlot.Elements, elementCount() + 1);
  const facts = get(tag, OpenSlot.Facts);
  let hints = tagHintsOf(facts) | readHints(get(tag, OpenSlot.Attributes), get(tag, OpenSlot.AttributesEnd));
  // In code, that is the class of a comment of the program.
  if (isOpen(Name.Preformatted) || !(facts & Trait.Block || nameOf(facts) >= <u32>Name.FirstUnknown))
    hints &= ~bit(Hint.Comment);
  hints |= hintsOf(parent) & bit(Hint.Unread);
  let role = roleOf(facts);
  if (role === Role.Link && !hasHref) {
    role = Role.Inline;
    hints &= ~bit(Hint.LinkTag);
  }
  set(element, ElementSlot.Parent, parent);
  set(element, ElementSlot.Role, role);
  set(element, ElementSlot.Name, nameOf(facts));
  set(element, ElementSlot.Attributes, get(tag, OpenSlot.Attributes));
  set(element, ElementSlot.AttributesEnd, get(tag, OpenSlot.AttributesEnd));
  store<u64>(element, hints, ElementSlot.Hints * 4);
  set(element, ElementSlot.Signature, firstClass + (facts & 0xffff) * 0x9e3779b1);
  set(element, ElementSlot.IsLayout, 0);
  set(element, ElementSlot.Column, get(tag, OpenSlot.Column));
  set(element, ElementSlot.Row, role === Role.Row ? element : role === Role.Table ? 0 : get(parent, ElementSlot.Row));
  set(element, ElementSlot.Table, role === Role.Table ? element : get(parent, ElementSlot.Table));
  return element;
}
