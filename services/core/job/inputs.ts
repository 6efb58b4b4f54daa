import { normalizeAddress } from '../../lib/store/address.ts';
import { type CrawlName, parseCrawlName } from './crawl-names.ts';

export type Input =
  /** A file, folder, prefix, glob or web address. */
  | { kind: 'address'; url: string }
  /** A file that names one object on each line. */
  | { kind: 'list'; url: string }
  /** Index files, by any kind of address, that name single records. */
  | { kind: 'index'; url: string }
  | { kind: 'crawl'; name: CrawlName };

export function parseInput(text: string): Input {
  if (text.startsWith('@')) return { kind: 'list', url: normalizeAddress(text.slice(1)) };
  if (text.startsWith('index:')) return { kind: 'index', url: normalizeAddress(text.slice('index:'.length)) };
  if (!text.startsWith('commoncrawl:')) return { kind: 'address', url: normalizeAddress(text) };
  return { kind: 'crawl', name: parseCrawlName(text.slice('commoncrawl:'.length)) };
}

/** The same input in a form that means the same in any process, whatever its working folder. */
export function normalizeInput(text: string): string {
  const input = parseInput(text);
  if (input.kind === 'crawl') return text;
  return { address: '', list: '@', index: 'index:' }[input.kind] + input.url;
}
