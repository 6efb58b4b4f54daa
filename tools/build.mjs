// Installs and builds. It is plain JavaScript because it runs before anything is installed.
// With --if-stale it does nothing when the build is newer than every source file.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'));

const STAMP = 'dist/.built';
const SOURCES = [
  'services',
  'tools',
  'test',
  'package-lock.json',
  'tsconfig.json',
  'tsconfig.build.json',
  'asconfig.json',
];

/** Output goes to standard error, so that `npm start -- run ... -o -` prints only the result.
 * @param {string} command
 * @param {string[]} args */
function run(command, args) {
  const { status, error } = spawnSync(command, args, { stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`${command} ${args.join(' ')} failed${error ? `: ${error.message}` : ''}`);
  process.exit(1);
}

/** @param {string} path
 * @returns {number} */
function newestMs(path) {
  if (!existsSync(path)) return 0;
  const stats = statSync(path);
  return Math.max(
    stats.mtimeMs,
    ...(stats.isDirectory() ? readdirSync(path).map((name) => newestMs(join(path, name))) : []),
  );
}

function isInstalled() {
  /** @type {(path: string) => Record<string, { version?: string, optional?: boolean }>} */
  const packagesIn = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')).packages : {});
  const installed = packagesIn('node_modules/.package-lock.json');
  const locked = Object.entries(packagesIn('package-lock.json'));
  return locked.every(
    ([name, { version, optional }]) => name === '' || optional || installed[name]?.version === version,
  );
}

if (!isInstalled()) run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);

if (!process.argv.includes('--if-stale') || newestMs(STAMP) <= Math.max(...SOURCES.map(newestMs))) {
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json']);
  run(process.execPath, ['node_modules/assemblyscript/bin/asc.js', '--config', 'asconfig.json']);
  await (await import('./bundle.mjs')).bundle();
  chmodSync('dist/services/cli/bin.cjs', 0o755);
  writeFileSync(STAMP, '');
}
