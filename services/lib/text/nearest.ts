import { distance } from 'fastest-levenshtein';

/** The name that `given` is most likely a slip for, if any is close. */
export function nearest(given: string, names: readonly string[]): string | undefined {
  const text = given.toLowerCase();
  const sorted = (word: string): string => [...word].sort().join('');
  const slipsFrom = (name: string): number => {
    const edits = distance(text, name.toLowerCase());
    // Two letters that changed places are one slip.
    return edits === 2 && sorted(text) === sorted(name.toLowerCase()) ? 1 : edits;
  };
  const [best] = names.toSorted((a, b) => slipsFrom(a) - slipsFrom(b));
  return best !== undefined && slipsFrom(best) <= Math.ceil(Math.max(text.length, best.length) / 3) && text.length > 2
    ? best
    : undefined;
}
