// The columns that the Archives Unleashed Toolkit gives every file.

import { lazily } from '../../lib/util/lazy.ts';
import type { RecordHeads } from '../analysis/items.ts';

const mediaTypes = lazily<typeof import('mime')>('mime');
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const HTTP_DATE = /\b(\d\d?)[ -]([a-z]{3})[a-z]*[ -](\d{4}) (\d\d):(\d\d):(\d\d)/;
/** Where the registry's first extension is not the usual one. */
const USUAL_EXTENSIONS: Record<string, string> = { 'audio/mpeg': 'mp3', 'video/quicktime': 'mov' };

export function servedTypeOf({ status, type, mime }: RecordHeads): string {
  return ((status !== null || type === 'resource') && mime) || 'unknown';
}

/** It holds what was at its URL, and is no answer to a DNS query, no screenshot and no crawler's log. */
export function isFetched({ type, url }: RecordHeads): boolean {
  if (type === 'resource') return /^(https?|ftps?):/i.test(url);
  return (type === 'response' || type === 'revisit') && !/^dns:/i.test(url);
}

/** The Last-Modified header as `yyyyMMddHHmmss`, or empty. */
export function lastModifiedOf(record: RecordHeads): string {
  const [, day = '', name = '', year, ...time] =
    HTTP_DATE.exec(record.headers('last-modified')[0]?.toLowerCase() ?? '') ?? [];
  const month = MONTHS.indexOf(name) + 1;
  return month === 0 ? '' : `${year}${String(month).padStart(2, '0')}${day.padStart(2, '0')}${time.join('')}`;
}

/** The last segment of the path, still percent-encoded. */
export function fileNameOf(url: string): string {
  const path = url.replace(/[?#].*/s, '').replace(/^[^/]*\/\/[^/]*/, '');
  return path.slice(path.lastIndexOf('/') + 1);
}

/** The URL's own if it suits the type, and otherwise the type's usual one. It is always safe in a file name. */
export function extensionOf(url: string, type: string): string {
  const own = /\.([a-z0-9]{1,10})$/.exec(fileNameOf(url).toLowerCase())?.[1];
  const known = [...(mediaTypes().default.getAllExtensions(type) ?? [])];
  if (own && (known.length === 0 || known.includes(own))) return own;
  return known.length === 0 ? 'unknown' : (USUAL_EXTENSIONS[type] ?? (known[0] as string));
}
