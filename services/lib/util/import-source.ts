import { fileURLToPath } from 'node:url';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import type { TransformOptions } from 'jiti';
import { messageOf } from '../errors.ts';

const SHARED_AS = 'bucketmill: translated sources';
const MAX_REMEMBERED = 256;

/** By everything that went into each. Loading the translator takes a third of a second, so new threads get a copy. */
const translated = (getEnvironmentData(SHARED_AS) as Map<string, string> | undefined) ?? new Map<string, string>();
setEnvironmentData(SHARED_AS, translated);

const imported = new Set<string>();

/** An error's message, with the innermost line of an imported file that led to it. The translator keeps lines in place. */
export function messageAndLineOf(error: unknown): string {
  const frames = String((error as Error | undefined)?.stack).matchAll(
    /^ +at (?:async )?(?:.*? \()?(.+):(\d+):\d+\)?$/gm,
  );
  for (const [, place = '', line] of frames) {
    const path = place.startsWith('file://') ? fileURLToPath(place) : place;
    if (imported.has(path)) return `${messageOf(error)} (${path}:${line})`;
  }
  return messageOf(error);
}

/** The default export of a TypeScript or JavaScript file, read afresh. It can import `modules` by their names. */
export async function importSource(path: string, modules: Record<string, unknown>): Promise<unknown> {
  const { createJiti } = await import('jiti');
  imported.add(path);
  const uncached = { fsCache: false, moduleCache: false };
  const translator = createJiti(path, uncached);
  const transform = (options: TransformOptions): { code: string } => {
    if (options.filename) imported.add(options.filename);
    const key = JSON.stringify(options);
    const code = translated.get(key) ?? translator.transform(options);
    if (translated.size >= MAX_REMEMBERED) translated.clear();
    translated.set(key, code);
    return { code };
  };
  return createJiti(path, { ...uncached, virtualModules: modules, transform }).import(path, { default: true });
}
