// Loading hundreds of small modules takes longer than a small job, so each entry point becomes one file.
import { readFileSync, writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';

const FOLDER = 'dist/services/bundle';
const INLINED = ['@bufbuild/protobuf', '@duckdb/node-api', 'commander', 'fastest-levenshtein', 'get-east-asian-width'];
const SCRIPTS = { main: 'services/cli/main.ts', thread: 'services/runtime/thread.ts' };
const MODULES = { index: 'services/api/index.ts', sandboxed: 'services/analyses/sql/sandbox/sandboxed.ts' };

export async function bundle() {
  const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  /** @type {import('esbuild').BuildOptions} */
  const shared = {
    outdir: FOLDER,
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: ['@duckdb/node-bindings', ...Object.keys(dependencies).filter((name) => !INLINED.includes(name))],
    logLevel: 'warning',
  };
  await build({
    ...shared,
    entryPoints: MODULES,
    splitting: true,
    format: 'esm',
    banner: {
      js: `import '../api/check-node.cjs';
const require = process.getBuiltinModule('module').createRequire(import.meta.url);`,
    },
  });
  // Each is one function, for services/lib/run-bundle.cts.
  await build({
    ...shared,
    entryPoints: SCRIPTS,
    outExtension: { '.js': '.script' },
    format: 'cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: "(function (require, bundleUrl) {'use strict';" },
    footer: { js: '})' },
  });
  for (const name of Object.keys(SCRIPTS)) compileAhead(`${FOLDER}/${name}.script`);
}

/** @param {string} path */
function compileAhead(path) {
  setFlagsFromString('--no-lazy');
  const script = new Script(readFileSync(path, 'utf8'));
  // The cache is good only under the flags that hold when it is written.
  setFlagsFromString('--lazy');
  writeFileSync(`${path}.${process.version}-${process.platform}-${process.arch}`, script.createCachedData());
}
