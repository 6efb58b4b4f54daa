// The features that the first forest sees. Any change here needs the model trained again.

import { byteAt } from '../../../lib/kernels/search';
import { add, blockAt, blockCount, elementAt, elementCount, get, headingLevel, set } from '../outline/records';
import { BlockSlot, ElementSlot, Hint } from '../outline/slots';
import { featureCount, logOf, put, putBytes, shareOf, signedLogOf, startFeatures } from './bytes';
import { CounterSlot, counterOf, resetCounters } from './counters';
import { Cue } from './cue-words';
import { headline, Measure, measureBlocks, measureOf, measuresAt, Own, ownOf, sumIn, sumOf } from './measures';
import { Kind, kinds, readPageFacts } from './page-facts';
import {
  ASPECT_BYTES,
  densest,
  distanceFrom,
  groupOf,
  HINT_BYTES,
  Summary,
  shareOfProseWith,
  summariseElements,
  summaryOf,
  widerOf,
} from './summaries';

/** Blocks on each side that count as near. */
const NEAR: u32 = 5;
const PAGE_BYTES: usize = 12;
const page = memory.data(<i32>PAGE_BYTES, 4);

/** Returns its block's number, or -1. */
export function findHeadline(): i32 {
  resetCounters(elementCount() + 2 * blockCount());
  readPageFacts();
  measureBlocks();
  return headline;
}

/** Returns the number of features. The page must have a block. */
export function describeBlocks(): u32 {
  findHeadline();
  summariseElements();
  countPeers();
  describePage();
  let heading: i32 = -1;
  for (let index: u32 = 0; index < blockCount(); index++) {
    if (measureOf(Measure.Headings, index)) heading = index;
    startFeatures(index, 0);
    // Training relies on the hints being first.
    putBytes(summaryOf(get(blockAt(index), BlockSlot.Holder)), HINT_BYTES);
    putOwn(index);
    putAncestors(index);
    putNeighbours(index);
    putPlace(index, heading);
    putBytes(page, PAGE_BYTES);
  }
  return featureCount();
}

function countPeers(): void {
  for (let index: u32 = 0; index < blockCount(); index++) {
    const peers = counterOf(get(summaryOf(get(blockAt(index), BlockSlot.Box)), Summary.Path));
    set(measuresAt(index), Measure.Peers, peers);
    add(peers, CounterSlot.Count, 1);
    add(peers, CounterSlot.Size, measureOf(Measure.Size, index));
  }
}

/** Coarse, or a forest would learn single pages by them. */
function describePage(): void {
  const root = elementAt(0);
  const prose = sumIn(Measure.Prose, root);
  for (let kind = 0; kind < Kind.Count; kind++) store<u8>(page + kind, min<u32>(byteAt(kinds + kind), 2));
  store<u8>(page, logOf(prose) >> 3, 4);
  store<u8>(page, shareOf(prose, sumIn(Measure.Size, root)) >> 5, 5);
  store<u8>(page, shareOf(sumIn(Measure.Prose, densest), prose) >> 5, 6);
  store<u8>(page, shareOfProseWith(Hint.Forum) >> 6, 7);
  store<u8>(page, shareOfProseWith(Hint.PostBody) >> 6, 8);
  store<u8>(page, shareOfProseWith(Hint.Product) >> 6, 9);
  store<u8>(page, shareOfProseWith(Hint.MainTag) >> 6, 10);
  store<u8>(page, shareOfProseWith(Hint.ArticleTag) >> 6, 11);
}

function putOwn(index: u32): void {
  const block = blockAt(index);
  const measures = measuresAt(index);
  const box: usize = get(block, BlockSlot.Box);
  const bytes = get(block, BlockSlot.TextEnd) - get(block, BlockSlot.Text);
  putBytes(measures + Measure.Own * 4, Own.Count);
  put(get(box, ElementSlot.Role));
  put(get(block, BlockSlot.Break));
  put(<u32>(get(block, BlockSlot.Row) !== 0));
  put(shareOf(get(block, BlockSlot.StrongBytes), bytes));
  put(shareOf(get(block, BlockSlot.EmphasisBytes), bytes));
  put(get(block, BlockSlot.TagsAtEnd) - get(block, BlockSlot.Tags));
  put(get(get(measures, Measure.Copies), CounterSlot.Count));
  put(get(get(summaryOf(box), Summary.Siblings), CounterSlot.Count));
  const peers: usize = get(measures, Measure.Peers);
  put(logOf(get(peers, CounterSlot.Count)));
  put(logOf(get(peers, CounterSlot.Size) / get(peers, CounterSlot.Count)));
  put(shareOf(get(peers, CounterSlot.Size), sumIn(Measure.Size, elementAt(0))));
  for (let cue = 0; cue < Cue.Count; cue++) put((get(measures, Measure.Cues) >> cue) & 1);
}

function putAncestors(index: u32): void {
  const block = blockAt(index);
  let group = groupOf(block);
  put(index - get(group, ElementSlot.FirstBlock));
  put(get(group, ElementSlot.EndBlock) - 1 - index);
  for (let level = 0; level < 3; level++, group = widerOf(group))
    putBytes(summaryOf(group) + Summary.Aspects * 4, ASPECT_BYTES);
}

function putNeighbours(index: u32): void {
  const last = blockCount() - 1;
  const before = max<u32>(index, 1) - 1;
  const after = min(index + 1, last);
  putGap(before, index);
  putGap(index, after);
  putNeighbour(before);
  putNeighbour(after);
  putStretch(max(index, NEAR) - NEAR, index);
  putStretch(index + 1, min(index + NEAR, last) + 1);
}

function putGap(first: u32, second: u32): void {
  const isGap = first !== second;
  put(isGap ? get(blockAt(second), BlockSlot.Tags) - get(blockAt(first), BlockSlot.TagsAtEnd) : 0);
  put(get(blockAt(second), BlockSlot.Images) - get(blockAt(first), BlockSlot.Images));
  put(get(blockAt(second), BlockSlot.Fields) - get(blockAt(first), BlockSlot.Fields));
}

function putNeighbour(index: u32): void {
  put(ownOf(index, Own.Size));
  put(ownOf(index, Own.LinkShare));
  put(ownOf(index, Own.Ending));
  put(get(get(blockAt(index), BlockSlot.Box), ElementSlot.Role));
}

function putStretch(first: u32, end: u32): void {
  put(logOf(sumOf(Measure.Prose, first, end)));
  put(shareOf(sumOf(Measure.LinkSize, first, end), sumOf(Measure.Size, first, end)));
}

function putPlace(index: u32, heading: i32): void {
  const root = elementAt(0);
  put(shareOf(sumOf(Measure.Size, 0, index), sumIn(Measure.Size, root)));
  put(shareOf(sumOf(Measure.Prose, 0, index), sumIn(Measure.Prose, root)));
  put(logOf(sumOf(Measure.Prose, index + 1, blockCount())));
  put(headline < 0 ? 255 : signedLogOf(index - headline));
  put(headline < 0 ? 255 : signedLogOf(sumOf(Measure.Prose, headline, index)));
  put(signedLogOf(distanceFrom(densest, index)));
  const cues = heading < 0 ? 0 : get(measuresAt(heading), Measure.Cues);
  put(heading < 0 ? 255 : index - heading);
  put(heading < 0 ? 0 : headingLevel(get(get(blockAt(heading), BlockSlot.Box), ElementSlot.Role)));
  put(heading < 0 ? 0 : ownOf(heading, Own.LinkShare));
  const isShort = heading >= 0 && measureOf(Measure.Size, heading) < 45;
  put(isShort ? (cues >> Cue.Related) & 1 : 0);
  put(isShort ? (cues >> Cue.Comment) & 1 : 0);
  put(<u32>(isShort && (cues & ((1 << Cue.Signup) | (1 << Cue.Share) | (1 << Cue.Legal) | (1 << Cue.About))) !== 0));
  put(isShort ? (cues >> Cue.Source) & 1 : 0);
}
