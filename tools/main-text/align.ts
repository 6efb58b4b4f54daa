// A label is only text. This finds which blocks of the page it came from.

import { wordsOf } from './metric.ts';

/** Runs of fewer words match by chance, so they count only as whole lines. */
const SHORTEST_RUN = 4;
const MAX_CANDIDATES = 50;

function placesBy<Item>(items: Item[], keyOf: (index: number) => string): Map<string, number[]> {
  const places = new Map<string, number[]>();
  items.forEach((_, index) => {
    const key = keyOf(index);
    const known = places.get(key) ?? places.set(key, []).get(key);
    if (known && known.length < MAX_CANDIDATES) known.push(index);
  });
  return places;
}

/** The share of each block's words that the label has. Each word of the label is found once, in the longest run. */
export function alignBlocks(blocks: string[][], label: string): number[] {
  const page = blocks.flat();
  const starts: number[] = [0];
  for (const words of blocks) starts.push((starts.at(-1) as number) + words.length);
  const lines = label.split('\n').map(wordsOf);
  const wanted = lines.flat();
  const isTaken = new Uint8Array(page.length);
  const sources = new Int32Array(wanted.length).fill(-1);
  const take = (from: number, place: number, length: number): void => {
    for (let step = 0; step < length; step++) {
      isTaken[place + step] = 1;
      sources[from + step] = place + step;
    }
  };

  const runAt = (words: string[], at: number): string => words.slice(at, at + SHORTEST_RUN).join(' ');
  const runs = placesBy(page, (at) => runAt(page, at));
  for (const shortest of [20, 8, SHORTEST_RUN]) {
    for (let from = 0, last = 0; from < wanted.length; from++) {
      if (sources[from] !== -1) {
        last = sources[from] as number;
        continue;
      }
      let best = { place: 0, length: 0 };
      for (const place of runs.get(runAt(wanted, from)) ?? []) {
        let length = 0;
        while (
          sources[from + length] === -1 &&
          page[place + length] === wanted[from + length] &&
          !isTaken[place + length]
        )
          length++;
        const isNearer = Math.abs(place - last) < Math.abs(best.place - last);
        if (length > best.length || (length === best.length && isNearer)) best = { place, length };
      }
      if (best.length >= shortest) take(from--, best.place, best.length);
    }
  }

  const wholeBlocks = placesBy(blocks, (index) => (blocks[index] as string[]).join(' '));
  let from = 0;
  let last = sources.find((source) => source >= 0) ?? 0;
  for (const line of lines) {
    // A line may be several short blocks, as a row of a table is.
    for (let word = 0; word < line.length; word++) {
      for (let length = Math.min(SHORTEST_RUN, line.length - word); length > 0; length--) {
        if (sources.subarray(from + word, from + word + length).some((source) => source >= 0)) continue;
        const reach = length === line.length ? Number.POSITIVE_INFINITY : 40;
        const [place] = (wholeBlocks.get(line.slice(word, word + length).join(' ')) ?? [])
          .map((index) => starts[index] as number)
          .filter((start) => !isTaken[start] && Math.abs(start - last) < reach)
          .sort((a, b) => Math.abs(a - last) - Math.abs(b - last));
        if (place !== undefined) take(from + word, place, length);
      }
      if (sources[from + word] !== -1) last = sources[from + word] as number;
    }
    from += line.length;
  }
  return blocks.map((words, index) => {
    const taken = isTaken.subarray(starts[index], starts[index + 1]).reduce((sum, one) => sum + one, 0);
    return taken / Math.max(1, words.length);
  });
}
