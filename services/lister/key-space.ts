import { commonPrefixLength, compareBytes } from '../lib/util/byte-order.ts';

/** Sorts after any character of a real key, so `prefix + LAST` bounds the keys under a prefix. */
export const LAST = '\u{10ffff}';
const MAX_KEY_BYTES = 1024;
const MAX_SIBLING_CUTS = 36;
const MAX_LEVEL_CUTS = 16;
const CLASSES = ['0123456789', 'abcdefghijklmnopqrstuvwxyz', 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'];

/** The keys in (after, upTo] under a prefix. An empty bound is open. */
export interface Bounds {
  prefix: string;
  after: string;
  upTo: string;
}

/** The longest prefix that every key within the bounds has, so that a request does not run far past them. */
export function narrowestPrefix({ prefix, after, upTo }: Bounds): string {
  const shared = upTo.slice(0, commonPrefixLength(after, upTo));
  return shared.length > prefix.length ? shared : prefix;
}

/**
 * Cuts what is left of a range after one full page, knowing nothing but that page. Any cuts would
 * be correct; these aim at ranges of a page or more. The page's keys shared their first characters,
 * so each sibling at one of those positions (the next day, month or year) probably fills a page too.
 */
export function splitRemainder(bounds: Bounds, page: string[]): Bounds[] {
  const first = page[0] as string;
  const last = page.at(-1) as string;
  const varying = commonPrefixLength(first, last);
  const levels = levelsOf(last, narrowestPrefix({ ...bounds, after: last }).length, varying);
  const [top] = levels;
  const cuts = levels.filter((at) => at < varying).map((at) => last.slice(0, at + 1));
  if (top !== undefined) {
    // A page that spans several siblings shows how many of them it takes to fill one.
    const span = new Set(page.map((key) => key[top])).size;
    // The last sibling needs no cut after it.
    const later = siblings(last, top, charactersFrom(page, varying)).slice(0, -1);
    cuts.push(...later.filter((_, index) => (index + 1) % span === 0));
  }

  const edges = [...new Set(cuts)]
    .map((cut) => cut + LAST)
    .filter((edge) => !/\p{Surrogate}/u.test(edge) && Buffer.byteLength(edge) <= MAX_KEY_BYTES)
    .filter((edge) => compareBytes(edge, last) > 0 && (bounds.upTo === '' || compareBytes(edge, bounds.upTo) < 0))
    .sort(compareBytes);
  return [last, ...edges].map((after, index) => ({ prefix: bounds.prefix, after, upTo: edges[index] ?? bounds.upTo }));
}

/** The positions in [from, to] at which keys are likely to differ: digits and the starts of words, the first and the last few. */
function levelsOf(key: string, from: number, to: number): number[] {
  const levels: number[] = [];
  for (let at = from; at <= to; at++) {
    const isInsideWord = at > from && at < to && /[a-z]{2}/i.test(key.slice(at - 1, at + 1));
    if (/[\p{L}\d]/u.test(key[at] ?? '') && !isInsideWord) levels.push(at);
  }
  return levels.filter((_, index) => index === 0 || index > levels.length - MAX_LEVEL_CUTS);
}

/** The letters and digits that the page has just where its keys begin to differ: the alphabet of a hash, say. */
function charactersFrom(page: string[], at: number): string {
  const seen = new Set<string>();
  for (const key of page) for (const char of key.slice(at, at + 2)) if (/[a-z0-9]/i.test(char)) seen.add(char);
  return [...seen].join('');
}

/** The key's start with each later character that is likely to occur at position `at`. */
function siblings(key: string, at: number, seen: string): string[] {
  const char = key[at] ?? '';
  const ownClass = seen.includes(char) && /\D/.test(seen) ? '' : (CLASSES.find((chars) => chars.includes(char)) ?? '');
  const later = [...new Set(ownClass + seen)].filter((other) => other > char).sort();
  const stride = Math.ceil(later.length / MAX_SIBLING_CUTS);
  return later.filter((_, index) => index % stride === 0).map((other) => key.slice(0, at) + other);
}
