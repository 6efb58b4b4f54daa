// Sums up each element: its text, its place among its siblings, and the hints that it and its ancestors have.

import {
  add,
  bit,
  blockAt,
  blockCount,
  blocksIn,
  ELEMENT_BYTES,
  elementAt,
  elementCount,
  get,
  hintsOf,
  outline,
  set,
} from '../outline/records';
import {
  ADVERSE_HINTS,
  BlockSlot,
  ElementSlot,
  FURNITURE_HINTS,
  Hint,
  SUMMARIES_AT,
  SUMMARY_BYTES,
} from '../outline/slots';
import { logOf, shareOf } from './bytes';
import { CounterSlot, counterOf, mixed } from './counters';
import { headline, Measure, measureOf, sumIn, summary } from './measures';

/** A byte for each Hint, and up to a multiple of 4. */
export const HINT_BYTES: usize = 56;

/** An adverse hint has at least this value unless its element holds the headline, and so most likely the whole page. */
export const APART: u32 = 128;

export enum Summary {
  /**
   * For each hint, the share of the page that the innermost element with it holds, from 1; 0 if there is none.
   * For an adverse hint, the smaller the share, the higher the value.
   */
  Hints = 0,
  /** A byte for each Aspect; only for an element of several blocks. */
  Aspects = 16,
  /** The innermost ancestor that has more blocks. */
  Wider = 20,
  /** The counter of the siblings like it, or like the outermost element that has just its blocks. */
  Siblings,
  Rank,
  /** A hash of its signature and those of its ancestors. */
  Path,
  Votes,
  /** Set once the blocks have scores. */
  MeanScore,
  ShareOfMass,
}

enum Aspect {
  Size,
  Blocks,
  LinkShare,
  ProseShare,
  ShareOfPage,
  MeanSize,
  Images,
  Fields,
  Headings,
  Siblings,
  Rank,
  Role,
  Count,
}

export const ASPECT_BYTES: usize = Aspect.Count;
export let densest: usize = 0;

export function summaryOf(element: usize): usize {
  return outline + SUMMARIES_AT + ((element - elementAt(0)) / ELEMENT_BYTES) * SUMMARY_BYTES;
}

export function widerOf(element: usize): usize {
  return get(summaryOf(element), Summary.Wider);
}

/** The innermost element that holds the block and some other. */
export function groupOf(block: usize): usize {
  const holder: usize = get(block, BlockSlot.Holder);
  return blocksIn(holder) > 1 ? holder : widerOf(holder);
}

/** Prose counts most, but a page of products has none. */
function weightIn(element: usize): u32 {
  return sumIn(Measure.Prose, element) + ((sumIn(Measure.Size, element) - sumIn(Measure.LinkSize, element) / 2) >> 2);
}

function holds(element: usize, block: i32): bool {
  return <u32>block - get(element, ElementSlot.FirstBlock) < blocksIn(element);
}

/** In blocks: 0 inside the element, and less than 0 before it. */
export function distanceFrom(element: usize, index: u32): i32 {
  const first = get(element, ElementSlot.FirstBlock);
  const end = get(element, ElementSlot.EndBlock);
  return index < first ? index - first : index >= end ? index - end + 1 : 0;
}

export function summariseElements(): void {
  placeElements();
  findDensest();
  const pageWeight = weightIn(elementAt(0));
  memory.fill(summaryOf(elementAt(0)), 0, 64);
  for (let index: u32 = 0; index < elementCount(); index++) {
    const element = elementAt(index);
    const own = summaryOf(element);
    const outer = summaryOf(get(element, ElementSlot.Parent));
    for (let part: usize = 0; part < 64; part += 16) v128.store(own + part, v128.load(outer + part));
    let hints = hintsOf(element);
    if (holds(element, headline)) hints |= bit(Hint.Headline);
    if (holds(element, summary)) hints |= bit(Hint.Summary);
    if (holds(element, get(densest, ElementSlot.FirstBlock)) && element <= densest) hints |= bit(Hint.Densest);
    if (hints & (bit(FURNITURE_HINTS) - 1)) hints |= bit(Hint.Furniture);
    const hasAspects = blocksIn(element) > 1 || index === 0;
    if (hints === 0 && !hasAspects) continue;
    const share = max<u32>(shareOf(weightIn(element), pageWeight), 1);
    const weightAgainst = (hints & bit(Hint.Headline) ? APART - 1 : 255) - (min<u32>(share, 252) >> 1);
    for (; hints; hints &= hints - 1) {
      const hint = <i32>ctz(hints);
      store<u8>(own + hint, hint < ADVERSE_HINTS || hint === Hint.Furniture ? weightAgainst : share);
    }
    if (hasAspects) writeAspects(element, own, share);
  }
}

function placeElements(): void {
  for (let index: u32 = 0; index < elementCount(); index++) {
    const element = elementAt(index);
    const parent: usize = get(element, ElementSlot.Parent);
    const own = summaryOf(element);
    const outer = summaryOf(parent);
    const signature = get(element, ElementSlot.Signature);
    const isWrapped = index > 0 && blocksIn(element) === blocksIn(parent);
    const siblings: usize = isWrapped
      ? get(outer, Summary.Siblings)
      : counterOf(mixed(<u32>(parent - outline), signature));
    if (!isWrapped) add(siblings, CounterSlot.Count, 1);
    set(own, Summary.Wider, isWrapped ? get(outer, Summary.Wider) : parent);
    set(own, Summary.Siblings, siblings);
    set(own, Summary.Rank, get(siblings, CounterSlot.Count));
    set(own, Summary.Path, index > 0 ? mixed(get(outer, Summary.Path), signature) : 1);
    set(own, Summary.Votes, 0);
  }
}

function findDensest(): void {
  densest = elementAt(0);
  for (let index: u32 = 0; index < blockCount(); index++) {
    const prose = min<u32>(measureOf(Measure.Prose, index), 500);
    if (prose === 0) continue;
    const group = groupOf(blockAt(index));
    vote(group, 2 * prose);
    vote(widerOf(group), prose);
  }
}

function vote(element: usize, votes: u32): void {
  add(summaryOf(element), Summary.Votes, votes);
  if (get(summaryOf(element), Summary.Votes) > get(summaryOf(densest), Summary.Votes)) densest = element;
}

function writeAspects(element: usize, own: usize, share: u32): void {
  const aspects = own + Summary.Aspects * 4;
  const size = sumIn(Measure.Size, element);
  store<u8>(aspects, logOf(size), Aspect.Size);
  store<u8>(aspects, logOf(blocksIn(element)), Aspect.Blocks);
  store<u8>(aspects, shareOf(sumIn(Measure.LinkSize, element), size), Aspect.LinkShare);
  store<u8>(aspects, shareOf(sumIn(Measure.Prose, element), size), Aspect.ProseShare);
  store<u8>(aspects, share, Aspect.ShareOfPage);
  store<u8>(aspects, logOf(size / blocksIn(element)), Aspect.MeanSize);
  store<u8>(aspects, logOf(get(element, ElementSlot.Images)), Aspect.Images);
  store<u8>(aspects, logOf(get(element, ElementSlot.Fields)), Aspect.Fields);
  store<u8>(aspects, logOf(sumIn(Measure.Headings, element)), Aspect.Headings);
  store<u8>(aspects, logOf(get(get(own, Summary.Siblings), CounterSlot.Count)), Aspect.Siblings);
  store<u8>(aspects, logOf(get(own, Summary.Rank)), Aspect.Rank);
  store<u8>(aspects, get(element, ElementSlot.Role), Aspect.Role);
}

export function hintAt(index: u32, hint: i32): u32 {
  return load<u8>(summaryOf(get(blockAt(index), BlockSlot.Holder)) + hint);
}

export function shareOfProseWith(hint: Hint): u32 {
  let prose: u32 = 0;
  for (let index: u32 = 0; index < blockCount(); index++)
    if (hintAt(index, hint) > 0) prose += measureOf(Measure.Prose, index);
  return shareOf(prose, sumIn(Measure.Prose, elementAt(0)));
}
