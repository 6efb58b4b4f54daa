import { realpathSync, statSync } from 'node:fs';
import type { ObjectRef } from '../../lib/messages.ts';

/** The local files that a sandbox may read where they lie. */
export interface LocalInputs {
  /** By their addresses. */
  paths: Map<string, string>;
  /** Files, and folders with a slash. Tasks that need the same share a database. */
  readable: string[];
}

function realPathOf(path: string): string | undefined {
  try {
    const real = realpathSync.native(path);
    return statSync(real).isDirectory() ? `${real}/` : real;
  } catch {
    // Reading it will say what is wrong.
    return undefined;
  }
}

export function localInputsOf(objects: ObjectRef[], inputs: string[]): LocalInputs {
  const paths = new Map<string, string>();
  const readable = new Set<string>();
  const folders = new Map<number, string | undefined>();
  for (const { url, input } of objects) {
    const path = url.startsWith('/') ? realPathOf(url) : undefined;
    // DuckDB would take such a name for a glob.
    if (!path || /[*?[\\]/.test(path)) continue;
    paths.set(url, path);
    if (!folders.has(input)) folders.set(input, realPathOf(inputs[input] as string));
    const folder = folders.get(input);
    readable.add(folder?.endsWith('/') && path.startsWith(folder) ? folder : path);
  }
  return { paths, readable: [...readable].sort() };
}
