// Turns scores into the choice of main text.

import { add, bit, blockAt, blockCount, get, hintsOf, isShort, set } from '../outline/records';
import { BlockSlot, Break, ElementSlot, Hint, Role } from '../outline/slots';
import { dropComments } from './comments';
import { headline, Measure, measureOf, Own, ownOf, sumIn, sumOf } from './measures';
import { hintAt } from './summaries';

const MAX_PHRASE_SIZE: u32 = 60;
const MAX_COMMAND_SIZE: u32 = 25;
const NEARLY_ALL: u32 = 224;

/** The size of the blocks that have each score. */
const sizes = memory.data(256 * 4, 16);

/** The least score to keep: the one with which the text's expected F1 is highest. So a page with any text has some. */
function bestThreshold(): u32 {
  memory.fill(sizes, 0, 256 * 4);
  let expected: f64 = 0;
  for (let index: u32 = 0; index < blockCount(); index++) {
    const score = get(blockAt(index), BlockSlot.Score);
    const size = measureOf(Measure.Size, index);
    add(sizes, score, size);
    expected += (<f64>size * (score + 0.5)) / 256;
  }
  let threshold: u32 = 0;
  let best: f64 = 0;
  let kept: f64 = 0;
  let right: f64 = 0;
  for (let score = 255; score >= 0; score--) {
    kept += get(sizes, score);
    right += (<f64>get(sizes, score) * (score + 0.5)) / 256;
    if (right <= best * (kept + expected)) continue;
    best = right / (kept + expected);
    threshold = score;
  }
  return threshold;
}

/** A short row of a table is kept whole or not at all. */
function evenOutRows(): void {
  for (let first: u32 = 0, end: u32 = 1; first < blockCount(); first = end++) {
    const row = get(blockAt(first), BlockSlot.Row);
    if (row === 0 || !isShort(row)) continue;
    while (end < blockCount() && get(blockAt(end), BlockSlot.Row) === row) end++;
    let mass: u64 = 0;
    for (let index = first; index < end; index++)
      mass += <u64>measureOf(Measure.Size, index) * get(blockAt(index), BlockSlot.Score);
    const mean = <u32>(mass / max<u32>(sumOf(Measure.Size, first, end), 1));
    for (let index = first; index < end; index++) set(blockAt(index), BlockSlot.Score, mean);
  }
}

/** Such as "opens in a new window", for screen readers. */
function isHiddenPhrase(index: u32): bool {
  const box: usize = get(blockAt(index), BlockSlot.Box);
  const role = get(box, ElementSlot.Role);
  const isInline = role === Role.Inline || role >= <u32>Role.Control;
  return isInline && (hintsOf(box) & bit(Hint.Hidden)) !== 0 && sumIn(Measure.Size, box) < MAX_PHRASE_SIZE;
}

/** Such as "Add to cart". One that opens an answer is its heading. */
function isCommand(index: u32): bool {
  const box: usize = get(blockAt(index), BlockSlot.Box);
  if (get(box, ElementSlot.Role) !== Role.Control || sumIn(Measure.Size, box) >= MAX_COMMAND_SIZE) return false;
  const isQuestion = load<u8>(get(blockAt(index), BlockSlot.TextEnd) - 1) === 0x3f;
  const isInLine = get(blockAt(index), BlockSlot.Break) < <u32>Break.Cell && isMain(index - 1);
  return !isQuestion && !isInLine && hintAt(index, Hint.HeadingTag) === 0 && hintAt(index, Hint.Accordion) === 0;
}

function isMain(index: u32): bool {
  return index < blockCount() && get(blockAt(index), BlockSlot.IsMain) !== 0;
}

/** A heading between two blocks of main text is kept. One with none after it heads something else. */
function settleHeadings(): void {
  let first: u32 = 0;
  while (first < blockCount() && !isMain(first)) first++;
  let isAtEnd = true;
  for (let index = blockCount() - 1; index > first; index--) {
    const isHeading = measureOf(Measure.Headings, index) > 0;
    const followsProse = sumOf(Measure.Prose, first, index) > 0;
    if (isHeading && isAtEnd && followsProse && measureOf(Measure.Prose, index) === 0)
      set(blockAt(index), BlockSlot.IsMain, 0);
    else if (isHeading && isMain(index - 1) && isMain(index + 1)) set(blockAt(index), BlockSlot.IsMain, 1);
    if (isMain(index)) isAtEnd = false;
  }
}

/** Prose does not start with a menu. Old pages give no other sign of theirs. */
function dropLeadingLinks(): void {
  let size: u32 = 0;
  let prose: u32 = 0;
  for (let index: u32 = 0; index < blockCount(); index++) {
    if (!isMain(index)) continue;
    size += measureOf(Measure.Size, index);
    prose += measureOf(Measure.Prose, index);
  }
  for (let index: u32 = 0; index < blockCount() && prose > size / 2; index++) {
    if (!isMain(index)) continue;
    const isHeading = measureOf(Measure.Headings, index) > 0 || <i32>index === headline;
    if (isHeading || ownOf(index, Own.LinkShare) < NEARLY_ALL || get(blockAt(index), BlockSlot.Row)) return;
    set(blockAt(index), BlockSlot.IsMain, 0);
  }
}

export function chooseBlocks(): void {
  evenOutRows();
  dropComments();
  const threshold = bestThreshold();
  for (let index: u32 = 0; index < blockCount(); index++) {
    const block = blockAt(index);
    const isLikely = get(block, BlockSlot.Score) >= threshold && measureOf(Measure.Size, index) > 0;
    set(block, BlockSlot.IsMain, <u32>(isLikely && !isHiddenPhrase(index) && !isCommand(index)));
  }
  dropLeadingLinks();
  settleHeadings();
}
