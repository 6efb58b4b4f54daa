// Runs whole jobs embedded, in the test's own process: everything but the command line.

import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ThreadPool } from '../../services/core/worker/threads/thread-pool.ts';
import { JobState } from '../../services/lib/messages.ts';
import { silentTracer } from '../../services/lib/telemetry/tracer.ts';
import { collect } from '../../services/lib/util/async.ts';
import { startEmbedded } from '../../services/runtime/embedded.ts';
import { machineOf } from '../../services/runtime/machine.ts';
import { cleanEnv, temporaryFolder } from '../../tools/harness/process.ts';

export function useCleanEnv() {
  const env = cleanEnv();
  for (const name of Object.keys(process.env))
    if (!(name in env) && !name.startsWith('NODE_TEST')) delete process.env[name];
  Object.assign(process.env, env);
}

/** A new folder with `{path: content}` in it. */
export function folderOf(files) {
  const folder = temporaryFolder();
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

export const asTexts = (options) =>
  Object.fromEntries(Object.entries(options).map(([name, value]) => [name, String(value)]));

/** Returns the ended job, with its result as `bytes` and `text` if it succeeded. */
export async function attemptJob(
  analysis,
  inputs,
  { output = '', workers = 1, also = [], plugins = [], ...options } = {},
) {
  const settings = {
    workers,
    plugins,
    workDir: temporaryFolder(),
    maxAttempts: 2,
    keepWorkHours: 1,
    keepJobHours: 1,
    logLevel: 'silent',
  };
  const machine = machineOf(settings, undefined);
  const { client, close } = await startEmbedded({
    settings,
    machine,
    threads: new ThreadPool(machine),
    tracer: silentTracer,
  });
  try {
    const spec = { analysis, inputs: [inputs].flat(), output, options: asTexts(options), also };
    const { id } = (await client.submitJob({ spec })).job;
    await collect(client.watchJob({ id }));
    const { job } = await client.getJob({ id, allSkipped: true });
    if (job.state !== JobState.SUCCEEDED) return job;
    const { bytesListed, bytesRead, bytesFiltered, bytesDamaged } = job.tally;
    assert.equal(bytesRead + bytesFiltered + bytesDamaged, bytesListed, 'every listed byte is accounted for');
    const bytes = Buffer.concat((await collect(client.readResult({ id }))).map(({ data }) => data));
    return { ...job, bytes, text: bytes.toString() };
  } finally {
    await close();
  }
}

export async function runJob(analysis, inputs, options) {
  const job = await attemptJob(analysis, inputs, options);
  assert.equal(job.error, '');
  return job;
}

/** How many tasks each phase of the later stages had. */
export function phasesOf({ stages }) {
  return Object.fromEntries(stages.flatMap(({ phases }) => phases).map(({ name, tasks }) => [name, tasks]));
}

export async function failureOf(analysis, inputs, options) {
  const job = await attemptJob(analysis, inputs, options);
  assert.equal(job.state, JobState.FAILED);
  return job.error;
}

/**
 * Several answers from one pass. `wanted` maps each file's name to `[analysis, options]`. Gives the job, with
 * the `folder` and each file's `bytes`; and, by its name without the extension, the rows of each `.jsonl`.
 */
export async function answersOf(inputs, wanted, shared = {}, folder = temporaryFolder()) {
  const [first, ...also] = Object.entries(wanted).map(([name, [analysis, options = {}]]) => ({
    analysis,
    options: asTexts(options),
    output: join(folder, name),
  }));
  const job = await runJob(first.analysis, inputs, { ...shared, ...first.options, output: first.output, also });
  const bytes = Object.fromEntries(
    Object.keys(wanted)
      .filter((name) => !name.endsWith('/'))
      .map((name) => [name, readFileSync(join(folder, name))]),
  );
  const tables = Object.entries(bytes).filter(([name]) => name.endsWith('.jsonl'));
  const rows = tables.map(([name, text]) => [
    name.slice(0, -6),
    String(text)
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
  ]);
  return { job, folder, bytes, ...Object.fromEntries(rows) };
}

/** The paths of all files below a folder, in which a running job may be removing folders. */
export function filesIn(folder) {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : `${folder}/${entry.name}`,
    );
  } catch (error) {
    if (error.code === 'ENOENT') return [];
    throw error;
  }
}
