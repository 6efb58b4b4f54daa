import type { Random } from './random.ts';

const SYLLABLES = [...'bcdfghklmnprstvwz'].flatMap((consonant) => [...'aeiou'].map((vowel) => consonant + vowel));
const VOCABULARY = 30_000;
const SMALL_WORDS = ['the', 'of', 'and', 'to'];
const SHINGLE_WORDS = 5;

/** Made-up text that has the shape of English, and hardly ever repeats itself. */
export class Prose {
  readonly #random: Random;
  readonly #vocabulary: string[];

  constructor(random: Random) {
    this.#random = random;
    this.#vocabulary = random.times(VOCABULARY, () => random.times(3, () => random.pick(SYLLABLES)).join(''));
  }

  words(count: number): string[] {
    return this.#random.times(count, () => this.#random.pick(this.#vocabulary));
  }

  sentence(words: number): string {
    const parts = this.words(words).map((word, at) => (at % 4 === 2 ? this.#random.pick(SMALL_WORDS) : word));
    return `${parts.join(' ')}.`;
  }

  /** A sentence on each line. */
  text(words: number): string {
    return this.#random.times(Math.ceil(words / 10), () => this.sentence(10)).join('\n');
  }

  /** Two texts whose runs of five words have this Jaccard similarity. */
  similarPair(similarity: number, runs = 200): [string, string] {
    const shared = this.words(Math.round(similarity * runs) + SHINGLE_WORDS - 1);
    const one = (): string => [...shared, ...this.words(Math.round(((1 - similarity) * runs) / 2))].join(' ');
    return [one(), one()];
  }
}
