// A token is a word, a number or a mark. Tokens are held as numbers: as objects they took most of a corpus's time.
import { Hash64 } from '../../lib/util/hash.ts';
import { splitRun, splitUnspaced, UNSPACED } from './split-run.ts';

/** The bits of a token's facts. Those from `lengthShift` on are its length. */
export const TOKEN = {
  /** It is more than punctuation. */
  isWord: 1,
  hasLetter: 2,
  endsSentence: 4,
  lengthShift: 3,
} as const;

export interface TextLine {
  /** Without its line end. */
  readonly text: string;
  /** How many runs of text lie between its white space, and the length of the longest. */
  readonly runs: number;
  readonly longestRun: number;
  /** Two numbers for each token: `tokenHashOf` its text, and its facts. */
  readonly tokens: Int32Array;
  /** Two halves of a hash for each word, in lower case, without accents or punctuation, and with 0 for any number. */
  readonly words: Int32Array;
}

type Run = Record<'tokens' | 'words', number[]>;

const PUNCTUATION = /^[!-/:-@[-`{-~—–…“”„’´«»、。，：；！？（）「」《》〈〉【】～►\p{Cc}\p{Sentence_Terminal}]+$/u;
const MAX_KEPT = { runs: 50_000, length: 40 };
const SLAB_NUMBERS = 2 ** 17;
const FNV = { start: 0x811c_9dc5 | 0, prime: 0x0100_0193 };
/** A shorter word with a full stop may be an abbreviation. */
const MIN_STOPPED_LETTERS = 5;

const hash = new Hash64();
const known = new Map<string, Run>();

/** Hands out arrays from a large one, which is replaced when it is full. */
class Slab {
  #numbers = new Int32Array(SLAB_NUMBERS);
  #start = 0;
  #end = 0;

  add(first: number, second: number): void {
    if (this.#end === this.#numbers.length) {
      const held = this.#numbers.subarray(this.#start);
      this.#numbers = new Int32Array(Math.max(SLAB_NUMBERS, 2 * held.length));
      this.#numbers.set(held);
      this.#start = 0;
      this.#end = held.length;
    }
    this.#numbers[this.#end++] = first;
    this.#numbers[this.#end++] = second;
  }

  addAll(numbers: number[]): void {
    for (let at = 0; at < numbers.length; at += 2) this.add(numbers[at] as number, numbers[at + 1] as number);
  }

  /** What has been added since the last call. */
  take(): Int32Array {
    const taken = this.#numbers.subarray(this.#start, this.#end);
    this.#start = this.#end;
    return taken;
  }
}

const [tokens, words] = [new Slab(), new Slab()];

export function tokenHashOf(text: string): number {
  let value = FNV.start;
  for (let at = 0; at < text.length; at++) value = Math.imul(value ^ text.charCodeAt(at), FNV.prime);
  return value;
}

function factsOf(token: string): number {
  const isWord = PUNCTUATION.test(token) ? 0 : TOKEN.isWord;
  const hasLetter = /\p{L}/u.test(token) ? TOKEN.hasLetter : 0;
  const endsSentence = /^\p{Sentence_Terminal}$/u.test(token) ? TOKEN.endsSentence : 0;
  return (token.length << TOKEN.lengthShift) | isWord | hasLetter | endsSentence;
}

function wordsOf(run: string): string[] {
  const simple = run.toLowerCase().replace(/\p{Nd}+(?:[.,،٫]\p{Nd}+)?/gu, '0');
  const parts = simple.split(/[\p{P}\p{Cc}$+<=>^`|~]+/u).filter(Boolean);
  if (/^[ -~]*$/.test(simple)) return parts;
  return parts
    .flatMap((part) => (UNSPACED.test(part) ? splitUnspaced(part) : part))
    .map((word) => word.normalize('NFD').replace(/\p{Mn}/gu, ''));
}

/** Most runs come again and again, so what is found of one is kept. */
function runOf(text: string): Run {
  let run = known.get(text);
  if (run) return run;
  run = { tokens: [], words: [] };
  for (const token of splitRun(text)) run.tokens.push(tokenHashOf(token), factsOf(token));
  for (const word of wordsOf(text)) run.words.push(hash.start().addText(word).finish().low, hash.high);
  if (known.size === MAX_KEPT.runs) known.clear();
  // A slice would keep its whole document alive.
  if (text.length <= MAX_KEPT.length) known.set(` ${text}`.slice(1), run);
  return run;
}

function isSpace(code: number): boolean {
  if (code < 0xa0) return code === 0x20 || (code >= 0x09 && code <= 0x0d);
  return (code === 0xa0 || code >= 0x1680) && code <= 0x3000 && /\s/.test(String.fromCharCode(code));
}

/** Adds the run that starts here, and gives its end. Most are ASCII letters with at most a comma or a stop, and need no rules. */
function addRun(text: string, start: number): number {
  let end = start;
  let tokenHash = FNV.start;
  hash.start();
  for (; end < text.length; end++) {
    const code = text.charCodeAt(end);
    if (((code | 0x20) - 0x61) >>> 0 > 25) break;
    tokenHash = Math.imul(tokenHash ^ code, FNV.prime);
    hash.add(code | 0x20);
  }
  const letters = end - start;
  while (end < text.length && !isSpace(text.charCodeAt(end))) end++;
  const mark = end - start === letters + 1 ? text.charAt(end - 1) : '';
  const isStopped = mark === '.' && letters >= MIN_STOPPED_LETTERS && text.charCodeAt(end - 2) >= 0x61;
  const isPlain = letters > 0 && (end - start === letters || mark === ',' || isStopped);
  if (isPlain) {
    tokens.add(tokenHash, (letters << TOKEN.lengthShift) | TOKEN.isWord | TOKEN.hasLetter);
    words.add(hash.finish().low, hash.high);
    if (mark === '') return end;
  }
  const run = runOf(isPlain ? mark : text.slice(start, end));
  tokens.addAll(run.tokens);
  words.addAll(run.words);
  return end;
}

function lineOf(text: string): TextLine {
  let [runs, longestRun] = [0, 0];
  for (let at = 0; at < text.length; at++) {
    if (isSpace(text.charCodeAt(at))) continue;
    const end = addRun(text, at);
    runs++;
    longestRun = Math.max(longestRun, end - at);
    at = end;
  }
  return { text, runs, longestRun, tokens: tokens.take(), words: words.take() };
}

/** The lines of a text, blank ones too. */
export function tokenize(text: string): TextLine[] {
  return text.split(text.includes('\r') ? /\r\n?|\n/ : '\n').map(lineOf);
}
