// Follows SVG and MathML, where <title>, <style> and <script> hold markup rather than text. A tree
// builder tells the tokenizer this; here a stack of the open foreign elements stands in for it.

import { Tag } from './tag-names';

const MAX_DEPTH: u32 = 256;
const ENTRY_BYTES: u32 = 16;
const ISLAND: u32 = 0;
const HTML_ELEMENT: u32 = Tag.Breakout | Tag.Block | Tag.Anchor | Tag.Html;
/** Each entry is a name's hash, then the language of the element's content: Tag.Svg, Tag.Math or ISLAND. */
const stack = memory.data(MAX_DEPTH * ENTRY_BYTES, 16);

export let foreignDepth: u32 = 0;

export function resetForeign(): void {
  foreignDepth = 0;
}

function language(): u32 {
  return foreignDepth === 0 ? ISLAND : load<u32>(stack + (foreignDepth - 1) * ENTRY_BYTES, 8);
}

export function isInForeign(): bool {
  return language() !== ISLAND;
}

function leave(): void {
  while (isInForeign()) foreignDepth--;
}

/** Returns whether the element is foreign. */
export function openElement(hash: u64, kind: u32, isSelfClosing: bool): bool {
  if (kind & Tag.Breakout) leave();
  const around = isInForeign() ? language() : kind & (Tag.Svg | Tag.Math);
  if (around === ISLAND) return false;
  if (!isSelfClosing && foreignDepth < MAX_DEPTH) {
    const isIsland = (kind & (around === <u32>Tag.Svg ? Tag.SvgIsland : Tag.MathIsland)) !== 0;
    store<u64>(stack + foreignDepth * ENTRY_BYTES, hash);
    store<u32>(stack + foreignDepth * ENTRY_BYTES, isIsland ? ISLAND : around, 8);
    foreignDepth++;
  }
  return true;
}

export function closeElement(hash: u64, kind: u32): void {
  for (let depth = foreignDepth; depth > 0; depth--) {
    if (load<u64>(stack + (depth - 1) * ENTRY_BYTES) !== hash) continue;
    foreignDepth = depth - 1;
    return;
  }
  // An HTML end tag most likely closes an element around the unclosed drawing.
  if (kind & HTML_ELEMENT) leave();
}
