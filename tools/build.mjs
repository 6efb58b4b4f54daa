// Installs and builds. It is plain JavaScript because it runs before anything is installed.
// Its syntax and imports are old, so that an old Node gets as far as the refusal.
// With --if-stale it does nothing when the build is newer than every source file.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import supportedNode from '../services/lib/supported-node.cjs';

const { chmodSync, copyFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } = fs;

process.chdir(join(dirname(fileURLToPath(import.meta.url)), '..'));

const refusal = supportedNode.refusalOf(JSON.parse(readFileSync('package.json', 'utf8')).engines.node, process);
if (refusal) {
  console.error(refusal);
  process.exit(1);
}

const STAMP = 'dist/.built';
const MODEL = 'services/parser/html/outline/model.json';
const SOURCES = [
  'proto',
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
  const versions = new Map(
    Object.entries(packagesIn('node_modules/.package-lock.json')).map(([name, { version }]) => [name, version]),
  );
  const locked = Object.entries(packagesIn('package-lock.json'));
  return locked.every(([name, { version, optional }]) => name === '' || optional || versions.get(name) === version);
}

async function build() {
  rmSync('dist', { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json']);
  for (const folder of ['services/parser/kernels', 'services/core/shuffle/kernels', 'services/aggregator/kernels']) {
    const files = [`${folder}/index.ts`, '--outFile', `dist/${folder}.wasm`];
    run(process.execPath, ['node_modules/assemblyscript/bin/asc.js', ...files, '--config', 'asconfig.json']);
  }
  const descriptors = [
    '--exclude-imports',
    '--as-file-descriptor-set',
    '-o',
    'dist/services/lib/rpc/descriptors.binpb',
  ];
  run(process.execPath, ['node_modules/@bufbuild/buf/bin/buf', 'build', ...descriptors]);
  copyFileSync(MODEL, `dist/${MODEL}`);
  // npm leaves the lock file out of a package, and a fleet's release is installed from it.
  copyFileSync('package-lock.json', 'dist/services/fleet/lock.json');
  await (await import('./bundle.mjs')).bundle();
  chmodSync('dist/services/cli/bin.cjs', 0o755);
  writeFileSync(STAMP, '');
}

if (!isInstalled()) run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);

if (!process.argv.includes('--if-stale') || newestMs(STAMP) <= Math.max(...SOURCES.map(newestMs))) void build();
