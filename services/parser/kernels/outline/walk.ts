// Walks every tag of a page in UTF-8, and makes its outline. It finds the same text as the scanner in ../links.ts.

import { byteAt, find, findPair, isLetter, startsWith } from '../../../lib/kernels/search';
import { closeElement, foreignDepth, isInForeign, openElement, resetForeign } from '../foreign';
import { kindOf, Tag } from '../tag-names';
import {
  isSelfClosing,
  LESS,
  otherMarkupEnd,
  rawTextEnd,
  readTagName,
  SLASH,
  scriptEnd,
  tagEnd,
  tagHash,
  valueEnd,
  valueStart,
} from '../tokenizer';
import { addBreak, addText, findRows, resetBlocks } from './blocks';
import { factsOf, Name, roleOf, Trait } from './element-names';
import { findAttribute, noteTag } from './noted-tags';
import { Count, closeAllTags, closeTag, closeWithin, counts, isOpen, openTag, resetOpenTags } from './open-tags';
import { add, useOutline } from './records';
import { Break, PageSlot, Role, TEXT_AT } from './slots';

export function outlinePage(start: usize, end: usize, into: usize): void {
  useOutline(into);
  memory.fill(into, 0, PageSlot.Attributes * 4);
  resetForeign();
  resetOpenTags(into + TEXT_AT);
  resetBlocks();
  for (let at = start; at < end; ) {
    const less = inline.always(find(at, end, LESS));
    if (less > at) addText(at, less);
    if (less === end) break;
    const next = less + 1 < end ? byteAt(less + 1) : 0;
    if (isLetter(next)) at = readStartTag(less + 1, end);
    else if (next === SLASH && less + 2 < end && isLetter(byteAt(less + 2))) at = readEndTag(less + 2, end);
    else {
      at = next ? otherMarkupEnd(less, end, isInForeign()) : less;
      if (at === less) addText(less, ++at);
    }
  }
  closeAllTags();
  findRows();
}

function breakAt(kind: u32, facts: u32): void {
  if (!(kind & (Tag.Block | Tag.Spaced))) return;
  const role = roleOf(facts);
  if (role === Role.LineBreak) addBreak(Break.Line);
  else if (role === Role.Cell) addBreak(Break.Cell);
  else addBreak(facts & Trait.Block && !isOpen(Name.Svg) ? Break.Paragraph : Break.Space);
}

/** A tag of HTML ends a drawing that was never closed. */
function followForeign(): void {
  if (foreignDepth === 0) while (isOpen(Name.Svg)) closeWithin(Name.Svg, 0);
}

function readStartTag(name: usize, end: usize): usize {
  const afterName = inline.always(readTagName(name, end));
  const close = inline.always(tagEnd(afterName, end));
  if (close === end) return end;
  const kind = inline.always(kindOf(tagHash));
  const facts = inline.always(factsOf(tagHash));
  const role = roleOf(facts);
  add(counts, Count.Tags, 1);
  if (foreignDepth > 0 || kind & (Tag.Svg | Tag.Math)) {
    const isEmpty = byteAt(close - 1) === SLASH && isSelfClosing(afterName, close);
    const isForeign = openElement(tagHash, kind, isEmpty);
    followForeign();
    if (isForeign && (isEmpty || !(kind & Tag.Code))) {
      breakAt(kind, 0);
      if (!isEmpty && !(facts & Trait.Block)) openTag(facts, afterName, close + 1);
      return close + 1;
    }
  }
  breakAt(kind, facts);
  if (role === Role.Image) add(counts, Count.Images, 1);
  else if (role === Role.Field || role === Role.Control) add(counts, Count.Fields, 1);
  openTag(facts, afterName, close + 1);
  if (kind & Tag.Script) return readScript(afterName, close + 1, end);
  if (role >= <u32>Role.Html || (role === Role.Link && mayBeLicence(afterName, close)))
    noteTag(role, afterName, close + 1, close + 1);
  if (!(kind & (Tag.RawText | Tag.PlainText))) return close + 1;
  const stop = kind & Tag.PlainText ? end : rawTextEnd(close + 1, end, name, afterName - name);
  if (kind & (Tag.Shown | Tag.PlainText)) addText(close + 1, stop);
  return stop;
}

function mayBeLicence(attributes: usize, end: usize): bool {
  for (let at = findPair(attributes, end, 0x63, 0x65); at < end; at = findPair(at + 2, end, 0x63, 0x65))
    if (startsWith(at - 2, end, 'license')) return true;
  return false;
}

function readScript(attributes: usize, start: usize, end: usize): usize {
  const stop = scriptEnd(start, end);
  if (findAttribute(attributes, start, 'type') && startsWith(valueStart, valueEnd, 'application/ld'))
    noteTag(Role.Script, attributes, start, stop);
  return stop;
}

function readEndTag(name: usize, end: usize): usize {
  const afterName = inline.always(readTagName(name, end));
  const kind = inline.always(kindOf(tagHash));
  const facts = inline.always(factsOf(tagHash));
  breakAt(kind, facts);
  closeTag(facts);
  if (foreignDepth > 0) {
    closeElement(tagHash, kind);
    followForeign();
  }
  return inline.always(tagEnd(afterName, end)) + 1;
}
