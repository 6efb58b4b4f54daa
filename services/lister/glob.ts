import { MillError } from '../lib/errors.ts';

// A glob is parsed here, rather than by a library, because listing needs its structure to narrow
// the prefixes, and because matching must take bounded time whatever the pattern.

type Part =
  | { kind: 'text'; text: string }
  /** One character other than a slash. `ranges` are inclusive code points. */
  | { kind: 'char'; ranges: [number, number][]; isNegated: boolean }
  | { kind: 'star' }
  /** Any number of whole folders. */
  | { kind: 'folders' }
  | { kind: 'either'; choices: Part[][] };

const MAX_GLOB_LENGTH = 4096;
const MAX_NESTING = 16;
const MAX_RANGE_STEPS = 10_000;
/** Past this many prefixes, fewer and wider listings are cheaper. */
const MAX_PREFIXES = 256;

export function hasWildcard(text: string): boolean {
  return /[*?[{]/.test(text);
}

/** `*`, `?`, `**`, `[a-z]`, `{a,b}` and `{01..12}`. A folder that matches stands for everything in it. */
export class Glob {
  readonly #parts: Part[];

  constructor(pattern: string) {
    if (pattern.length > MAX_GLOB_LENGTH)
      throw new MillError('failed', `a glob may have ${MAX_GLOB_LENGTH} characters at most`);
    this.#parts = parse(pattern, 0);
  }

  matches(key: string): boolean {
    return reach(this.#parts, [0], { key, hitEnd: false }).some((end) => isWholeName(key, end));
  }

  /** Whether anything in the folder could match. Its key ends in a slash. */
  mayMatchIn(folder: string): boolean {
    const walk = { key: folder, hitEnd: false };
    return reach(this.#parts, [0], walk).some((end) => isWholeName(folder, end)) || walk.hitEnd;
  }

  /** Every match starts with one of these, and none of them starts with another. */
  prefixes(): string[] {
    const sorted = [...new Set(expand(this.#parts).starts)].sort();
    const kept: string[] = [];
    for (const prefix of sorted) if (kept.length === 0 || !prefix.startsWith(kept.at(-1) as string)) kept.push(prefix);
    return kept;
  }
}

function isWholeName(key: string, end: number): boolean {
  return end === key.length || key[end] === '/' || key[end - 1] === '/';
}

function parse(pattern: string, depth: number): Part[] {
  if (depth > MAX_NESTING) throw new MillError('failed', `a glob may nest braces ${MAX_NESTING} deep at most`);
  const parts: Part[] = [];
  for (let at = 0; at < pattern.length; ) {
    const [part, length] = parsePart(pattern, at, depth);
    const last = parts.at(-1);
    if (part.kind === 'text' && last?.kind === 'text') last.text += part.text;
    else parts.push(part);
    at += length;
  }
  return parts;
}

function parsePart(pattern: string, at: number, depth: number): [Part, number] {
  const rest = pattern.slice(at);
  if (rest.startsWith('**/') && (at === 0 || pattern[at - 1] === '/')) return [{ kind: 'folders' }, 3];
  if (rest[0] === '*') return [{ kind: 'star' }, 1];
  if (rest[0] === '?') return [{ kind: 'char', ranges: [], isNegated: true }, 1];
  if (/^\\[*?[\]{},\\]/.test(rest)) return [{ kind: 'text', text: rest[1] as string }, 2];
  const set = /^\[([!^]?)([^/][^\]/]*)\]/u.exec(rest);
  if (set) {
    const members = [...(set[2] as string).matchAll(/(.)(?:-(.))?/gsu)];
    const ranges = members.map(
      ([, from = '', to = from]) => [from.codePointAt(0), to.codePointAt(0)] as [number, number],
    );
    return [{ kind: 'char', ranges, isNegated: set[1] !== '' }, set[0].length];
  }
  const braces = rest[0] === '{' ? parseBraces(rest) : undefined;
  if (braces)
    return [{ kind: 'either', choices: braces.choices.map((choice) => parse(choice, depth + 1)) }, braces.length];
  return [{ kind: 'text', text: rest[0] as string }, 1];
}

/** Braces that are not closed, or that hold no choice, are plain text. */
function parseBraces(text: string): { choices: string[]; length: number } | undefined {
  const range = /^\{(?:(\d{1,14})\.\.(\d{1,14})|([a-z])\.\.([a-z]))\}/i.exec(text);
  if (range) {
    const [whole, from, to, fromLetter, toLetter] = range;
    return { choices: from && to ? numbers(from, to) : [`[${fromLetter}-${toLetter}]`], length: whole.length };
  }
  const choices: string[] = [];
  for (let at = 1, start = 1, depth = 0; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '{') depth++;
    else if (depth > 0 && text[at] === '}') depth--;
    else if (depth === 0 && (text[at] === ',' || text[at] === '}')) {
      choices.push(text.slice(start, at));
      start = at + 1;
      if (text[at] === '}') return choices.length > 1 ? { choices, length: start } : undefined;
    }
  }
  return undefined;
}

function numbers(from: string, to: string): string[] {
  const count = Math.abs(Number(to) - Number(from)) + 1;
  if (count > MAX_RANGE_STEPS)
    throw new MillError('failed', `{${from}..${to}} has more than ${MAX_RANGE_STEPS} steps; use * or [0-9]`);
  const width = /^0\d/.test(from) || /^0\d/.test(to) ? Math.max(from.length, to.length) : 0;
  return Array.from({ length: count }, (_, step) =>
    String(Math.min(Number(from), Number(to)) + step).padStart(width, '0'),
  );
}

interface Walk {
  key: string;
  /** The key ran out while the pattern still wanted more. */
  hitEnd: boolean;
}

/** The positions in the key at which `parts` can end when they begin at one of `starts`. Both are ascending. */
function reach(parts: Part[], starts: number[], walk: Walk): number[] {
  let positions = starts;
  for (const part of parts) {
    if (positions.length === 0) break;
    if (positions.at(-1) === walk.key.length) walk.hitEnd = true;
    positions = step(part, positions, walk);
  }
  return positions;
}

function step(part: Part, starts: number[], walk: Walk): number[] {
  const { key } = walk;
  if (part.kind === 'either') {
    return [...new Set(part.choices.flatMap((choice) => reach(choice, starts, walk)))].sort((a, b) => a - b);
  }
  const ends: number[] = [];
  for (const start of starts) {
    if (part.kind === 'text') {
      if (key.startsWith(part.text, start)) ends.push(start + part.text.length);
      else if (key.length - start < part.text.length && part.text.startsWith(key.slice(start))) walk.hitEnd = true;
    } else if (part.kind === 'char') {
      const code = key.codePointAt(start);
      const isListed = code !== undefined && part.ranges.some(([from, to]) => from <= code && code <= to);
      if (code !== undefined && key[start] !== '/' && isListed !== part.isNegated)
        ends.push(start + (code > 0xffff ? 2 : 1));
    } else if (part.kind === 'star') {
      if (start <= (ends.at(-1) ?? -1)) continue;
      for (let at = start; at <= key.length && (at === start || key[at - 1] !== '/'); at++) ends.push(at);
    } else {
      walk.hitEnd = true;
      for (let at = start; at <= key.length; at++) if (key[at - 1] === '/' || starts.includes(at)) ends.push(at);
      break;
    }
  }
  return ends;
}

/** The literal texts that `parts` can begin with, and whether they are all of it. */
function expand(parts: Part[]): { starts: string[]; isWhole: boolean } {
  let starts = [''];
  for (const part of parts) {
    const next = literalsOf(part);
    if (!next || starts.length * next.starts.length > MAX_PREFIXES) return { starts, isWhole: false };
    starts = starts.flatMap((start) => next.starts.map((text) => start + text));
    if (!next.isWhole) return { starts, isWhole: false };
  }
  return { starts, isWhole: true };
}

function literalsOf(part: Part): { starts: string[]; isWhole: boolean } | undefined {
  if (part.kind === 'text') return { starts: [part.text], isWhole: true };
  if (part.kind === 'either') {
    const choices = part.choices.map(expand);
    return { starts: choices.flatMap(({ starts }) => starts), isWhole: choices.every(({ isWhole }) => isWhole) };
  }
  if (part.kind !== 'char' || part.isNegated || part.ranges.some(([from, to]) => to - from > MAX_PREFIXES))
    return undefined;
  const codes = part.ranges.flatMap(([from, to]) => Array.from({ length: to - from + 1 }, (_, index) => from + index));
  return { starts: codes.map((code) => String.fromCodePoint(code)), isWhole: true };
}
