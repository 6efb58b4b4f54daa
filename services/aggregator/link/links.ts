import type { PairFile } from '../../core/shuffle/pair-file.ts';
import { hashOf } from '../../core/shuffle/pairs.ts';
import { highOf } from './owners.ts';

const RECENT_PAIRS = 2 ** 16;

/**
 * Writes the links of the next round. One end owns each, and the other gets a pair with itself, to say that it is in use.
 *
 * When the later row owns, all the copies in a star go in one round, but a chain loses only its last row. When chance
 * decides, a chain loses a share of its rows. So rounds take turns at the two.
 */
export class Links {
  readonly #file: PairFile;
  readonly #round: number;
  readonly #isByChance: boolean;
  /** Two rows for each pair. Most repeats come close together. */
  readonly #recent = new Float64Array(2 * RECENT_PAIRS).fill(-1);

  constructor(file: PairFile, round: number) {
    this.#file = file;
    this.#round = round;
    this.#isByChance = round % 3 !== 1;
  }

  joinRows(later: number, earlier: number): void {
    const isTurned = this.#isByChance && this.#luckOf(earlier) > this.#luckOf(later);
    const other = isTurned ? later : earlier;
    this.#add(isTurned ? earlier : later, other);
    this.#add(other, other);
  }

  joinKey(low: number, high: number, row: number): void {
    this.#file.add(low, high, row);
    this.#add(row, row);
  }

  #luckOf(row: number): number {
    return hashOf(row | 0, highOf(row), ~this.#round);
  }

  #add(owner: number, row: number): void {
    const recent = this.#recent;
    const at = 2 * (hashOf(owner | 0, (row | 0) >>> 2, row & 3) & (RECENT_PAIRS - 1));
    if (recent[at] === owner && recent[at + 1] === row) return;
    recent[at] = owner;
    recent[at + 1] = row;
    this.#file.add(owner | 0, highOf(owner), row);
  }
}
