import { mix } from '../../lib/util/hash.ts';

const FIRST_CAPACITY = 1024;

/** Numbers the owners of pairs from 0, as they are first seen, and keeps a number for each. */
export class Owners {
  count = 0;
  /** The two halves of each. */
  halves = new Int32Array(2 * FIRST_CAPACITY);
  /** Infinity at first. */
  values = new Float64Array(FIRST_CAPACITY);
  /** 0 at first. */
  flags = new Uint8Array(FIRST_CAPACITY);
  /** An owner's number, plus 1. */
  #slots = new Int32Array(2 * FIRST_CAPACITY);

  numberOf(low: number, high: number): number {
    const slot = this.#find(low, high);
    const known = this.#slots[slot] as number;
    if (known > 0) return known - 1;
    const number = this.count++;
    this.#slots[slot] = number + 1;
    this.halves[2 * number] = low;
    this.halves[2 * number + 1] = high;
    this.values[number] = Number.POSITIVE_INFINITY;
    this.flags[number] = 0;
    if (this.count === this.values.length) this.#grow();
    return number;
  }

  /** The row that an owner stands for. A key comes after every row. */
  rowOf(number: number): number {
    const high = this.halves[2 * number + 1] as number;
    return high < 0 ? Number.POSITIVE_INFINITY : high * 2 ** 32 + ((this.halves[2 * number] as number) >>> 0);
  }

  clear(): void {
    this.count = 0;
    this.#slots.fill(0);
  }

  #find(low: number, high: number): number {
    const { halves } = this;
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let slot = mix(low + Math.imul(high, 0x2c1b_3c6d)) & mask; ; slot = (slot + 1) & mask) {
      const at = 2 * ((slots[slot] as number) - 1);
      if (at < 0 || (halves[at] === low && halves[at + 1] === high)) return slot;
    }
  }

  #grow(): void {
    const { halves, values, flags, count } = this;
    this.halves = new Int32Array(4 * count);
    this.values = new Float64Array(2 * count);
    this.flags = new Uint8Array(2 * count);
    this.#slots = new Int32Array(4 * count);
    this.halves.set(halves);
    this.values.set(values);
    this.flags.set(flags);
    for (let number = 0; number < count; number++)
      this.#slots[this.#find(halves[2 * number] as number, halves[2 * number + 1] as number)] = number + 1;
  }
}

/** The high half of a row as an owner. Its low half is `row | 0`. */
export const highOf = (row: number): number => Math.floor(row / 2 ** 32);
