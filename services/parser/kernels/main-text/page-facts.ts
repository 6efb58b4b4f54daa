// What a page says of itself: its title, its description, and the kind of page that it is.

import { findPair, isText, startsWith } from '../../../lib/kernels/search';
import { readHints } from '../outline/hints';
import { findAttribute, notedTagAt } from '../outline/noted-tags';
import { bit, blockAt, blockCount, get, outline } from '../outline/records';
import { BlockSlot, ElementSlot, Hint, NotedSlot, PageSlot, Role } from '../outline/slots';
import { valueEnd, valueStart } from '../tokenizer';
import { descriptionWords, forgetWords, readWords, titleWords, wordBytes } from './words';

export enum Kind {
  Article,
  Product,
  Discussion,
  Listing,
  Count,
}

/** For each Kind, how many things suggest it. */
export const kinds = memory.data(Kind.Count, 4);
export let titleSize: u32 = 0;

function suggest(kind: Kind): void {
  store<u8>(kinds + kind, min<u32>(load<u8>(kinds + kind) + 1, 255));
}

export function readPageFacts(): void {
  forgetWords();
  store<u32>(kinds, 0);
  titleSize = 0;
  for (let index: u32 = 0; index < blockCount() && titleSize === 0; index++) {
    const block = blockAt(index);
    if (get(get(block, BlockSlot.Box), ElementSlot.Role) === Role.Title)
      learnTitle(get(block, BlockSlot.Text), get(block, BlockSlot.TextEnd));
  }
  for (let index: u32 = 0; index < get(outline, PageSlot.NotedTags); index++) {
    const tag = notedTagAt(index);
    const role = get(tag, NotedSlot.Role);
    const from = get(tag, NotedSlot.Attributes);
    const end = get(tag, NotedSlot.AttributesEnd);
    if (role === Role.Meta) readMeta(from, end);
    else if (role === Role.Script) readSchemaTypes(end, get(tag, NotedSlot.End));
    else if (role === Role.Body) readBodyClasses(readHints(from, end));
  }
}

function learnTitle(start: usize, end: usize): void {
  readWords(start, end, titleWords);
  titleSize = wordBytes;
}

function readMeta(from: usize, end: usize): void {
  if (!findAttribute(from, end, 'content')) return;
  const content = valueStart;
  const contentEnd = valueEnd;
  if (!findAttribute(from, end, 'property') && !findAttribute(from, end, 'name')) return;
  if (isText(valueStart, valueEnd, 'og:title')) learnTitle(content, contentEnd);
  else if (isText(valueStart, valueEnd, 'description') || isText(valueStart, valueEnd, 'og:description'))
    readWords(content, contentEnd, descriptionWords);
  else if (isText(valueStart, valueEnd, 'article:published_time')) suggest(Kind.Article);
  else if (isText(valueStart, valueEnd, 'og:type')) readType(content, contentEnd);
}

function readBodyClasses(hints: u64): void {
  if (hints & bit(Hint.Post)) suggest(Kind.Article);
  if (hints & bit(Hint.Product)) suggest(Kind.Product);
  if (hints & bit(Hint.Forum)) suggest(Kind.Discussion);
}

function readSchemaTypes(start: usize, end: usize): void {
  for (let at = findPair(start, end, 0x40, 0x74); at < end; at = findPair(at + 2, end, 0x40, 0x74)) {
    if (!startsWith(at, end, '@type"')) continue;
    let name = at + 6;
    while (name < end && load<u8>(name) !== 0x22) name++;
    readType(name + 1, end);
  }
}

function readType(name: usize, end: usize): void {
  if (startsWith(name, end, 'article') || startsWith(name, end, 'newsarticle') || startsWith(name, end, 'blogposting'))
    suggest(Kind.Article);
  else if (startsWith(name, end, 'product')) suggest(Kind.Product);
  else if (startsWith(name, end, 'discussion') || startsWith(name, end, 'qapage')) suggest(Kind.Discussion);
  else if (startsWith(name, end, 'collectionpage') || startsWith(name, end, 'itemlist')) suggest(Kind.Listing);
}
