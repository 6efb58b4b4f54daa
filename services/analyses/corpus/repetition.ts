// Gopher's rules on repetition.
import { TOKEN } from '../../core/plugin-api.ts';
import type { Rule, Thresholds } from './thresholds.ts';

const BASE = 0x2c1b_3c6d;
/** Used again, because new arrays of this size bring on collections. */
const USUAL_TABLE = new Int32Array(3 * 2 ** 15);

/** How many of the parts repeat an earlier one, and how many characters those have. */
export function repeatsAmong(parts: string[]): { count: number; characters: number } {
  const seen = new Set<string>();
  let characters = 0;
  for (const part of parts) if (seen.size === seen.add(part).size) characters += part.length;
  return { count: parts.length - seen.size, characters };
}

/** The runs of tokens of one length in a text, told apart by their hashes. */
class Grams {
  readonly #tokens: number;
  /** Of the tokens before each place. */
  readonly #hashes: Int32Array;
  readonly #characters: Int32Array;
  /** A hash, its count, and its first place, for each slot. */
  readonly #table: Int32Array;
  readonly #shift: number;

  constructor(tokens: Int32Array) {
    const count = tokens.length / 2;
    this.#tokens = count;
    this.#hashes = new Int32Array(count + 1);
    this.#characters = new Int32Array(count + 1);
    this.#shift = Math.clz32(count + (count >> 1) + 1);
    const size = 3 * 2 ** (32 - this.#shift);
    this.#table = size <= USUAL_TABLE.length ? USUAL_TABLE.subarray(0, size) : new Int32Array(size);
    for (let at = 0; at < count; at++) {
      this.#hashes[at + 1] = Math.imul(this.#hashes[at] as number, BASE) + (tokens[2 * at] as number);
      this.#characters[at + 1] =
        (this.#characters[at] as number) + ((tokens[2 * at + 1] as number) >> TOKEN.lengthShift);
    }
  }

  /** The characters of the commonest, with spaces, in all its copies. Of several, the first counts. */
  commonestCharacters(length: number): number {
    const table = this.#table.fill(0);
    const power = powerOf(length);
    let [most, first] = [0, 0];
    for (let at = 0; at + length <= this.#tokens; at++) {
      const slot = this.#count(at, length, power);
      const count = table[slot + 1] as number;
      if (count < most || (count === most && (table[slot + 2] as number) >= first)) continue;
      most = count;
      first = table[slot + 2] as number;
    }
    return most && most * (this.#charactersOf(first, length) + length - 1);
  }

  /** The characters of those that came before. The search goes on after each. */
  repeatedCharacters(length: number): number {
    const table = this.#table.fill(0);
    const power = powerOf(length);
    let characters = 0;
    for (let at = 0; at + length <= this.#tokens; at++) {
      if (table[this.#count(at, length, power) + 1] === 1) continue;
      characters += this.#charactersOf(at, length);
      at += length - 1;
    }
    return characters;
  }

  #charactersOf(at: number, length: number): number {
    return (this.#characters[at + length] as number) - (this.#characters[at] as number);
  }

  /** Gives its slot. */
  #count(at: number, length: number, power: number): number {
    const table = this.#table;
    const hash = ((this.#hashes[at + length] as number) - Math.imul(this.#hashes[at] as number, power)) | 0;
    let slot = 3 * (Math.imul(hash, 0x9e37_79b1) >>> this.#shift);
    while (table[slot + 1] !== 0 && table[slot] !== hash) slot = slot + 3 === table.length ? 0 : slot + 3;
    if (table[slot + 1] === 0) {
      table[slot] = hash;
      table[slot + 2] = at;
    }
    table[slot + 1] = (table[slot + 1] as number) + 1;
    return slot;
  }
}

function powerOf(exponent: number): number {
  return exponent === 0 ? 1 : Math.imul(BASE, powerOf(exponent - 1));
}

export function judgeRepetition(text: string, tokens: Int32Array, most: Thresholds): Rule | undefined {
  const paragraphs = text.trim().split(/\n{2,}/);
  const inParagraphs = repeatsAmong(paragraphs);
  if (inParagraphs.count / paragraphs.length > most['repeated-paragraphs']) return 'repeated-paragraphs';
  if (inParagraphs.characters / text.length > most['repeated-paragraph-text']) return 'repeated-paragraph-text';
  const lines = text.split(/\n+/);
  const inLines = repeatsAmong(lines);
  if (inLines.count / lines.length > most['repeated-lines']) return 'repeated-lines';
  if (inLines.characters / text.length > most['repeated-line-text']) return 'repeated-line-text';

  const grams = new Grams(tokens);
  for (const length of [2, 3, 4] as const) {
    const rule = `top-${length}-gram` as const;
    if (grams.commonestCharacters(length) / text.length > most[rule]) return rule;
  }
  for (const length of [5, 6, 7, 8, 9, 10] as const) {
    const rule = `repeated-${length}-grams` as const;
    const characters = grams.repeatedCharacters(length);
    if (characters / text.length > most[rule]) return rule;
    if (characters === 0) break;
  }
  return undefined;
}
