import type { PairBatch } from '../../core/shuffle/pairs.ts';
import { highOf, Owners } from './owners.ts';

/** For a graph that one task holds whole. The root of each group is its earliest row. */
export class UnionFind {
  /** An owner's value is its parent's number, and a root has none. */
  readonly #owners = new Owners();

  add({ words, rows, count }: PairBatch): void {
    const owners = this.#owners;
    for (let at = 0; at < count; at++) {
      const row = rows[2 * at + 1] as number;
      const a = this.#rootOf(owners.numberOf(words[4 * at] as number, words[4 * at + 1] as number));
      const b = this.#rootOf(owners.numberOf(row | 0, highOf(row)));
      if (a === b) continue;
      if (owners.rowOf(a) < owners.rowOf(b)) owners.values[b] = a;
      else owners.values[a] = b;
    }
  }

  *duplicates(): Generator<number> {
    const owners = this.#owners;
    for (let owner = 0; owner < owners.count; owner++)
      if (Number.isFinite(owners.values[owner]) && Number.isFinite(owners.rowOf(owner))) yield owners.rowOf(owner);
  }

  #rootOf(start: number): number {
    const parents = this.#owners.values;
    let node = start;
    for (let parent = parents[node] as number; Number.isFinite(parent); parent = parents[node] as number) {
      if (Number.isFinite(parents[parent])) parents[node] = parents[parent] as number;
      node = parents[node] as number;
    }
    return node;
  }
}
