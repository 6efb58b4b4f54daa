import { mix } from '../util/hash.ts';

const LF = 0x0a;

/** The lines of a text, as a set. For millions of them it takes a fifth of the memory that a Set would. */
export class TextSet implements Iterable<string> {
  readonly #bytes: Buffer;
  /** Where a line starts, plus 1. */
  readonly #slots: Uint32Array;
  #sought = Buffer.allocUnsafe(1024);

  /** Each line must end in a line feed. */
  constructor(bytes: Buffer) {
    let count = 0;
    for (let at = 0; at < bytes.length; at++) if (bytes[at] === LF) count++;
    this.#bytes = bytes;
    this.#slots = new Uint32Array(2 ** (32 - Math.clz32(Math.ceil(1.5 * count) + 1)));
    for (let start = 0; start < bytes.length; start = bytes.indexOf(LF, start) + 1)
      this.#slots[this.#slotOf(bytes, start)] = start + 1;
  }

  has(text: string): boolean {
    if (text.includes('\n')) return false;
    if (3 * text.length >= this.#sought.length) this.#sought = Buffer.allocUnsafe(6 * text.length);
    this.#sought[this.#sought.write(text)] = LF;
    return this.#slots[this.#slotOf(this.#sought, 0)] !== 0;
  }

  *[Symbol.iterator](): Generator<string> {
    const bytes = this.#bytes;
    for (let start = 0, end = bytes.indexOf(LF); end >= 0; start = end + 1, end = bytes.indexOf(LF, start))
      yield bytes.toString('utf8', start, end);
  }

  /** The one that has the line at `start`, or else the free one where it belongs. */
  #slotOf(line: Buffer, start: number): number {
    const [bytes, slots] = [this.#bytes, this.#slots];
    let hash = 0;
    for (let at = start; line[at] !== LF; at++) hash = Math.imul(hash ^ (line[at] as number), 0x0100_0193);
    for (let slot = mix(hash) & (slots.length - 1); ; slot = (slot + 1) & (slots.length - 1)) {
      let [at, other] = [start, (slots[slot] as number) - 1];
      if (other < 0) return slot;
      for (; line[at] === bytes[other]; at++, other++) if (line[at] === LF) return slot;
    }
  }
}
