// Tags that say something about the page, such as `meta`, and a way to read any tag's attributes.

import { isText } from '../../../lib/kernels/search';
import { nameEnd, nameStart, nextAttribute, valueEnd, valueStart } from '../tokenizer';
import { get, outline, set } from './records';
import { MAX_NOTED_TAGS, NOTED_TAGS_AT, NotedSlot, PageSlot } from './slots';

const MAX_ATTRIBUTES: u32 = (PageSlot.Count - PageSlot.Attributes) / 4;

export function notedTagAt(index: u32): usize {
  return outline + NOTED_TAGS_AT + index * NotedSlot.Count * 4;
}

export function noteTag(role: u32, attributes: usize, attributesEnd: usize, end: usize): void {
  const count = get(outline, PageSlot.NotedTags);
  if (count === <u32>MAX_NOTED_TAGS) {
    set(outline, PageSlot.IsCrowded, 1);
    return;
  }
  const tag = notedTagAt(count);
  set(tag, NotedSlot.Role, role);
  set(tag, NotedSlot.Attributes, attributes);
  set(tag, NotedSlot.AttributesEnd, attributesEnd);
  set(tag, NotedSlot.End, end);
  set(outline, PageSlot.NotedTags, count + 1);
}

/** Leaves the first attribute of this name as the tokenizer's current one. */
export function findAttribute(from: usize, end: usize, name: string): bool {
  for (let at = nextAttribute(from, end); nameEnd > nameStart; at = nextAttribute(at, end)) {
    if (isText(nameStart, nameEnd, name)) return true;
  }
  return false;
}

/** Fills PageSlot.Attributes, and returns how many it has. */
export function readAttributes(from: usize, end: usize): u32 {
  let count: u32 = 0;
  for (let at = nextAttribute(from, end); nameEnd > nameStart && count < MAX_ATTRIBUTES; at = nextAttribute(at, end)) {
    const slots = outline + PageSlot.Attributes * 4 + count++ * 16;
    set(slots, 0, nameStart);
    set(slots, 1, nameEnd);
    set(slots, 2, valueStart);
    set(slots, 3, valueEnd);
  }
  return count;
}
