import { createHash } from 'node:crypto';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as api from '../core/plugin-api.ts';
import { MillError } from '../lib/errors.ts';
import { importSource, messageAndLineOf } from '../lib/util/import-source.ts';
import { ANALYSES } from './catalog.ts';
import { checked } from './checked/analysis.ts';

const SOURCE_FILE = /(?<!\.d|\.test)\.[cm]?[jt]s$/;
const loaded = new Map<string, api.Analysis>();

export function isPluginPath(name: string): boolean {
  return SOURCE_FILE.test(name) || name.includes('/');
}

/** The built-in analyses, and those in these files and folders. */
export async function loadAnalyses(plugins: readonly string[] = []): Promise<readonly api.Analysis[]> {
  const analyses = [...ANALYSES];
  for (const path of (await Promise.all(plugins.map(filesAt))).flat()) {
    const plugin = await loadPlugin(path);
    if (analyses.includes(plugin)) continue;
    if (analyses.some(({ name }) => name === plugin.name))
      throw new MillError(
        'usage',
        `the plugin ${path} is called ${plugin.name}, and so is another analysis; rename it`,
      );
    analyses.push(plugin);
  }
  return analyses;
}

async function filesAt(path: string): Promise<string[]> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return [path];
  return (await readdir(path))
    .filter((name) => SOURCE_FILE.test(name))
    .sort()
    .map((name) => join(path, name));
}

/** Its `import ... from 'bucketmill'` gets the copy that is running, so its folder needs nothing installed. */
export async function loadPlugin(given: string): Promise<api.Analysis> {
  const path = given.startsWith('file:') ? fileURLToPath(given) : resolve(given);
  try {
    const version = createHash('sha256')
      .update(await readFile(path))
      .digest('hex')
      .slice(0, 16);
    const known = loaded.get(path + version);
    if (known) return known;
    const plugin = { ...checked(await importSource(path, { bucketmill: api })), version };
    loaded.set(path + version, plugin);
    return plugin;
  } catch (error) {
    throw new MillError(
      'usage',
      `cannot load the plugin ${path}: ${messageAndLineOf(error).replace(/\s*\n\s*/g, ' ')}`,
    );
  }
}
