// Folders named `key=value`, as Hive, Spark, Athena and Firehose write them.
import { fold } from '../../lib/text/fold.ts';

const NULL_VALUE = '__HIVE_DEFAULT_PARTITION__';

export const FILENAME = 'filename';

export interface Folder {
  key: string;
  value: string | null;
}

export function parseFolder(name: string): Folder | undefined {
  const at = name.indexOf('=');
  if (at < 1) return undefined;
  const value = unescaped(name.slice(at + 1));
  return { key: unescaped(name.slice(0, at)), value: value === NULL_VALUE || value === '' ? null : value };
}

/** Those in an address, by their keys in lower case. Of two with one key, the inner counts. */
export function foldersOf(url: string): Map<string, Folder> {
  const folders = new Map<string, Folder>();
  if (!url.includes('=')) return folders;
  const path = url.startsWith('http') ? url.replace(/\?.*/s, '') : url;
  for (const name of path.split('/').slice(0, -1)) {
    const folder = parseFolder(name);
    if (folder) folders.set(fold(folder.key), folder);
  }
  return folders;
}

/** Such as the month `03`. */
export function isZeroPadded(value: string | null): boolean {
  return /^0\d+$/.test(value ?? '');
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
