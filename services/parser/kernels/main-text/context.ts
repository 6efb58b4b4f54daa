// The features that the second forest also sees: how the first scored the blocks around each.

import { add, blockAt, blockCount, elementAt, elementCount, get, set } from '../outline/records';
import { BlockSlot } from '../outline/slots';
import { featureCount, logOf, put, shareOf, signedLogOf, startFeatures } from './bytes';
import { dropComments } from './comments';
import { CounterSlot } from './counters';
import { Measure, measureOf, measuresAt, sumIn, sumOf } from './measures';
import { distanceFrom, groupOf, Summary, summaryOf, widerOf } from './summaries';

/** The element in which likely text most outweighs unlikely text. */
let best: usize = 0;

function scoreOf(index: u32): u32 {
  return index < blockCount() ? get(blockAt(index), BlockSlot.Score) : 0;
}

function meanScore(mass: u32, size: u32): u32 {
  return size === 0 ? 0 : <u32>(((<u64>mass) << 4) / size);
}

function meanScoreOf(first: u32, end: u32): u32 {
  return meanScore(sumOf(Measure.Mass, first, end), sumOf(Measure.Size, first, end));
}

function sumMasses(): void {
  set(measuresAt(0), Measure.Mass, 0);
  for (let index: u32 = 0; index < blockCount(); index++) {
    const mass = <u32>((<u64>measureOf(Measure.Size, index) * scoreOf(index)) >> 4);
    set(measuresAt(index + 1), Measure.Mass, get(measuresAt(index), Measure.Mass) + mass);
  }
}

function scoreElements(): void {
  const pageMass = sumIn(Measure.Mass, elementAt(0));
  let bestGain = i32.MIN_VALUE;
  for (let index: u32 = 0; index < elementCount(); index++) {
    const element = elementAt(index);
    const mass = sumIn(Measure.Mass, element);
    const size = sumIn(Measure.Size, element);
    set(summaryOf(element), Summary.MeanScore, meanScore(mass, size));
    set(summaryOf(element), Summary.ShareOfMass, shareOf(mass, pageMass));
    const gain = <i32>(mass - 7 * size);
    if (gain >= bestGain) {
      bestGain = gain;
      best = element;
    }
  }
}

/** Follows the `known` features, and returns the number of all. */
export function describeContext(known: u32): u32 {
  dropComments();
  sumMasses();
  scoreElements();
  const count = blockCount();
  for (let index: u32 = 0; index < count; index++)
    add(get(measuresAt(index), Measure.Peers), CounterSlot.Mass, measureOf(Measure.Mass, index));
  const pageMass = sumOf(Measure.Mass, 0, count);
  let heading: u32 = count;
  for (let index: u32 = 0; index < count; index++) {
    startFeatures(index, known);
    put(scoreOf(index));
    put(scoreOf(index - 1));
    put(scoreOf(index + 1));
    put(scoreOf(index - 2));
    put(scoreOf(index + 2));
    put(scoreOf(heading));
    if (measureOf(Measure.Headings, index)) heading = index;
    for (let reach: u32 = 4; reach <= 16; reach *= 4) {
      put(meanScoreOf(max(index, reach) - reach, index));
      put(meanScoreOf(index + 1, min(index + 1 + reach, count)));
    }
    let group = groupOf(blockAt(index));
    for (let level = 0; level < 4; level++, group = widerOf(group)) {
      put(get(summaryOf(group), Summary.MeanScore));
      put(get(summaryOf(group), Summary.ShareOfMass));
    }
    const peers: usize = get(measuresAt(index), Measure.Peers);
    put(meanScore(get(peers, CounterSlot.Mass), get(peers, CounterSlot.Size)));
    put(shareOf(get(peers, CounterSlot.Mass), pageMass));
    put(shareOf(sumOf(Measure.Mass, 0, index), pageMass));
    put(shareOf(sumOf(Measure.Mass, index + 1, count), pageMass));
    put(logOf(pageMass) >> 2);
    put(signedLogOf(distanceFrom(best, index)));
    put(get(summaryOf(best), Summary.MeanScore) >> 4);
    put(get(summaryOf(best), Summary.ShareOfMass) >> 4);
  }
  return featureCount();
}
