import type { Label } from './labelled-pages.ts';

export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{N}_]+/gu) ?? [];
}

/** WCXB's metric: it compares two bags of words. An empty label wants an empty text. */
export function f1Of(text: string, label: string): number {
  const [found, wanted] = [wordsOf(text), wordsOf(label)];
  if (found.length + wanted.length === 0) return 1;
  const left = new Map<string, number>();
  for (const word of wanted) left.set(word, (left.get(word) ?? 0) + 1);
  let shared = 0;
  for (const word of found) {
    const count = left.get(word) ?? 0;
    if (count > 0) shared++;
    left.set(word, count - 1);
  }
  return (2 * shared) / (found.length + wanted.length);
}

export interface KindScore {
  kind: string;
  pages: number;
  f1: number;
}

/** The mean F1 of all pages, and then of each kind, the commonest first. `texts` are by URL. */
export function scoresByKind(labels: Label[], texts: Map<string, string>): KindScore[] {
  const scores = labels.map(({ url, kind, main_content }) => ({ kind, f1: f1Of(texts.get(url) ?? '', main_content) }));
  return ['all', ...new Set(labels.map(({ kind }) => kind))]
    .map((kind) => {
      const own = scores.filter((score) => kind === 'all' || score.kind === kind);
      return { kind, pages: own.length, f1: own.reduce((sum, { f1 }) => sum + f1, 0) / own.length };
    })
    .sort((a, b) => b.pages - a.pages);
}
