import { Hash64 } from '../../lib/util/hash.ts';
import { splitRun, splitUnspaced, UNSPACED } from './split-run.ts';

/** A word, a number or a mark. */
export interface Token {
  readonly text: string;
  readonly hash: number;
  /** It is more than punctuation. */
  readonly isWord: boolean;
  readonly hasLetter: boolean;
}

export interface TextLine {
  /** Without its line end. */
  readonly text: string;
  /** What lies between its white space. */
  readonly runs: readonly Run[];
}

const PUNCTUATION = /^[!-/:-@[-`{-~—–…“”„’´«»、。，：；！？（）「」《》〈〉【】～►\p{Cc}\p{Sentence_Terminal}]+$/u;
const MAX_KEPT = { runs: 100_000, length: 40 };

const hash = new Hash64();
const known = new Map<string, Run>();

/** Text without white space. Most runs come again and again, so what is found of one is kept. */
export class Run {
  readonly text: string;
  #tokens: Token[] | undefined;
  #wordHashes: number[] | undefined;

  constructor(text: string) {
    this.text = text;
  }

  get tokens(): readonly Token[] {
    this.#tokens ??= (/^[a-z]{7,}$/i.test(this.text) ? [this.text] : splitRun(this.text)).map((text) => ({
      text,
      hash: hash.start().addText(text).finish().low,
      isWord: !PUNCTUATION.test(text),
      hasLetter: /\p{L}/u.test(text),
    }));
    return this.#tokens;
  }

  /** Two halves for each of its words, in lower case, without accents or punctuation, and with 0 for any number. */
  get wordHashes(): readonly number[] {
    if (this.#wordHashes) return this.#wordHashes;
    const simple = this.text.toLowerCase().replace(/\p{Nd}+(?:[.,،٫]\p{Nd}+)?/gu, '0');
    const words = simple
      .split(/[\p{P}\p{Cc}$+<=>^`|~]+/u)
      .flatMap((part) => (UNSPACED.test(part) ? splitUnspaced(part) : part));
    this.#wordHashes = words.filter(Boolean).flatMap((word) => {
      const { low, high } = hash
        .start()
        .addText(word.normalize('NFD').replace(/\p{Mn}/gu, ''))
        .finish();
      return [low, high];
    });
    return this.#wordHashes;
  }
}

function runOf(text: string): Run {
  let run = known.get(text);
  if (run) return run;
  if (text.length > MAX_KEPT.length) return new Run(text);
  if (known.size === MAX_KEPT.runs) known.clear();
  // A slice would keep its whole document alive.
  run = new Run(` ${text}`.slice(1));
  known.set(run.text, run);
  return run;
}

/** The lines of a text, blank ones too. */
export function tokenize(text: string): TextLine[] {
  return text.split(/\r\n?|\n/).map((line) => ({ text: line, runs: line.match(/\S+/g)?.map(runOf) ?? [] }));
}
