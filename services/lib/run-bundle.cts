// Parsing and compiling the command's code takes longer than a small job, so the build keeps V8's compiled form
// beside each bundle. Any other build of Node compiles as usual.
const { readFileSync, existsSync } = require('node:fs') as typeof import('node:fs');
const { createRequire } = require('node:module') as typeof import('node:module');
const { join } = require('node:path') as typeof import('node:path');
const { pathToFileURL } = require('node:url') as typeof import('node:url');
const { Script } = require('node:vm') as typeof import('node:vm');

function runBundle(name: 'main' | 'thread'): void {
  const filename = join(__dirname, '../bundle', `${name}.script`);
  const cache = `${filename}.${process.version}-${process.platform}-${process.arch}`;
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const start = new Script(readFileSync(filename, 'utf8'), { filename, cachedData }).runInThisContext();
  start(createRequire(filename), pathToFileURL(filename).href);
}

export = runBundle;
