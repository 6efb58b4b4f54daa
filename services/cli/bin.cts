#!/usr/bin/env node
// CommonJS, because libuv sizes its pool at first use, and loading an ES module is such a use.
// Each DuckDB query holds one of the pool's threads, as do file reads and gzip.
process.env.UV_THREADPOOL_SIZE ??= String(Math.min(256, 8 + 2 * require('node:os').availableParallelism()));
require('../lib/run-bundle.cjs')('main');
