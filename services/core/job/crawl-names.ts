// What follows `commoncrawl:`.
import { MillError } from '../../lib/errors.ts';

/** Both ends of a range count, and an empty one is open. Those of news are starts of `yyyyMMdd`. */
export type CrawlName = { kind: 'one'; id: string } | { kind: 'range' | 'news'; from: string; to: string };

const MAIN_END = /^(?:(?:CC-MAIN-)?(\d{4}(?:-\d\d)?)|latest|)$/;
const NEWS_END = /^(?:CC-NEWS)?[-/:]?(?:(\d{4})(?:[-/]?(0[1-9]|1[0-2])(?:[-/]?(0[1-9]|[12]\d|3[01]))?)?)?\/?$/;

export function parseCrawlName(name: string): CrawlName {
  const ends = name.split('..');
  const isNews = name.includes('CC-NEWS');
  if (!isNews && /^(latest|CC-[\w-]+)$/.test(name)) return { kind: 'one', id: name };
  const parsed = ends.map((end) => (isNews ? NEWS_END : MAIN_END).exec(end)?.slice(1).join(''));
  const [from = '', to = from] = parsed;
  const isSound =
    !parsed.includes(undefined) && (ends.length === 2 || (isNews && ends.length === 1)) && ends[0] !== 'latest';
  if (isSound && (to === '' || from.slice(0, to.length) <= to)) return { kind: isNews ? 'news' : 'range', from, to };
  const examples =
    'commoncrawl:CC-MAIN-2024-22, commoncrawl:latest, commoncrawl:CC-MAIN-2023-50..CC-MAIN-2024-22 or commoncrawl:CC-NEWS-2025-01';
  throw new MillError('usage', `commoncrawl:${name} is not a crawl; write ${examples}`);
}

export function isBetween(text: string, { from, to }: { from: string; to: string }): boolean {
  return text >= from.slice(0, text.length) && text.slice(0, to.length) <= to;
}
