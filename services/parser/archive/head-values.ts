import { Cache } from '../../lib/util/cache.ts';

const patterns = new Cache<string, RegExp>(64);

/** Every value of a header, with folded lines joined. */
export function headerValues(head: string, name: string): string[] {
  const pattern = patterns.get(
    name,
    () => new RegExp(`\\n${name.replace(/\W/g, '\\$&')}[ \\t]*:([^\\n]*(?:\\n[ \\t][^\\n]*)*)`, 'gi'),
  );
  return Array.from(head.matchAll(pattern), ([, value = '']) => value.replace(/\r?\n[ \t]+/g, ' ').trim());
}

export function mediaTypeOf(contentType: string): string {
  return (/^[^;\s]*/.exec(contentType) as string[])[0]?.toLowerCase() ?? '';
}

export function crawlDateOf(date: string): string {
  const digits = date.replace(/\D/g, '');
  return digits.length < 14 ? '' : digits.slice(0, 14);
}

/** The Archives Unleashed Toolkit's "valid page", for a response with status 200. */
export function isPage(url: string, isHtml: boolean): boolean {
  // Most pages are told without making a string: their URL does not end in a t.
  if (isHtml && (url.charCodeAt(url.length - 1) | 0x20) !== 0x74) return true;
  const ending = url.slice(-10).toLowerCase();
  return ending !== 'robots.txt' && (isHtml || ending.endsWith('htm') || ending.endsWith('html'));
}
