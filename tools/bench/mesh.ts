import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename } from 'node:path';
import { JobState } from '../../services/lib/messages.ts';
import { collect, pause } from '../../services/lib/util/async.ts';
import { Mesh, type SpecInit } from '../harness/mesh.ts';
import { startBucketmill, temporaryFolder } from '../harness/process.ts';
import { serveHttp } from '../servers/http.ts';
import { S3Server } from '../servers/s3.ts';
import { EVENTS_QUERY, INDEX_QUERY } from './cases.ts';
import { crawl, filesIn, largeCrawl, mediumCrawl, repeated } from './inputs.ts';
import { busyMeter, measure, ours, percent, race, seconds, table, timed, times } from './measure.ts';
import { captureIndex, events } from './table-inputs.ts';

const JOB = { analysis: 'backlinks', options: { target: 'wikipedia.org', overwrite: 'true' } };
const FLAGS = ['--target', 'wikipedia.org', '--overwrite'];
const ALL_CORES = { BUCKETMILL_WORKERS: String(availableParallelism()) };

type Row = ReturnType<typeof table>;
type Pair = [{ seconds: number }, { seconds: number }];

function runOn(mesh: Mesh, spec: SpecInit): Promise<{ seconds: number }> {
  return timed(async () => {
    const job = (await collect(mesh.client.watchJob({ id: await mesh.submit(spec) }))).at(-1)?.job;
    if (job?.state !== JobState.SUCCEEDED) throw new Error(`the job failed: ${job?.error}`);
  });
}

/** Times an embedded run, and the share of the cores that is busy from its first parse task to its last task. */
export async function busyWhileRunning(args: string[]): Promise<{ seconds: number; busy: number }> {
  const child = startBucketmill([...args, '--log-level', 'info']);
  const whole = timed(() => child.ended);
  await child.says(/"taskId":"parse-/);
  const busy = busyMeter();
  await child.says(/"taskId":"publish-.*task done/);
  return { busy: busy(), ...(await whole) };
}

async function meshAgainstEmbedded(row: Row, rounds: number): Promise<void> {
  const s3 = await S3Server.start();
  for (const path of filesIn(await crawl('pages'))) await s3.put(`crawl/${basename(path)}`, readFileSync(path));
  const mesh = await Mesh.start({ env: { ...s3.env, ...ALL_CORES, BUCKETMILL_WORK_DIR: 's3://mill/store' } });
  const embedded = {
    ...ours('run', 'backlinks', 's3://mill/crawl/', ...FLAGS, '-o', 's3://mill/a.jsonl'),
    env: s3.env,
  };
  const spec = { ...JOB, inputs: ['s3://mill/crawl/'], output: 's3://mill/b.jsonl' };
  const [alone, meshed] = (await race(rounds, [() => measure(embedded), () => runOn(mesh, spec)])) as Pair;
  row(
    'A running mesh against the embedded run, on S3',
    `${seconds(meshed)} against ${seconds(alone)}: ${times(meshed, alone)} as long`,
  );
  await Promise.all([mesh.stop(), s3.stop()]);
}

async function tracing(row: Row, rounds: number, spec: SpecInit): Promise<void> {
  const collector = await serveHttp((request, response) => request.resume().on('end', () => response.end()));
  const meshes = [
    await Mesh.start({ env: ALL_CORES }),
    await Mesh.start({ env: { ...ALL_CORES, OTEL_EXPORTER_OTLP_ENDPOINT: collector.url } }),
  ];
  const [silent, traced] = (await race(
    // The difference is smaller than a run's noise.
    rounds * 9,
    meshes.map((mesh) => () => runOn(mesh, spec)),
  )) as Pair;
  row(
    'Tracing on against off, on a mesh',
    `${seconds(traced)} against ${seconds(silent)}: ${((traced.seconds / silent.seconds - 1) * 100).toFixed(1)}%`,
  );
  await Promise.all(meshes.map((mesh) => mesh.stop()));
  collector.stop();
}

async function pinnedParsers(row: Row, rounds: number, spec: SpecInit, job: string): Promise<void> {
  const mesh = await Mesh.start({ roles: ['coordinator', 'lister', 'aggregator', 'publisher'] });
  const results: { seconds: number }[] = [];
  for (const core of ['0', '1']) {
    await mesh.add('parser', {}, ['taskset', '-c', core]);
    results.push(...(await race(rounds, [() => runOn(mesh, spec)])));
  }
  const [one, two] = results as Pair;
  row(
    `Two parsers against one, pinned to a core each, on ${job}`,
    `${seconds(two)} against ${seconds(one)}: ${times(one, two)} as fast`,
  );
  await mesh.stop();
}

async function takeOver(row: Row, spec: SpecInit): Promise<void> {
  const mesh = await Mesh.start({ roles: ['coordinator', 'lister', 'parser', 'parser'] });
  const [victim, survivor] = mesh.live('parser');
  await mesh.submit(spec);
  await victim?.child.says(/task started/);
  await pause(600);
  await victim?.child.stop('SIGKILL');
  const waited = await timed(async () => survivor?.child.says(/"attempt":2,.*task started/));
  row("From a parser's SIGKILL until its task runs again, by default", seconds(waited));
  await mesh.stop();
}

export async function onAMesh(rounds: number, picks: (name: string) => boolean): Promise<void> {
  const row = table('`backlinks --target` on a mesh', ['What', 'Figure']);
  const [input, output] = [await mediumCrawl(), `${temporaryFolder()}/out.jsonl`];
  const spec = { ...JOB, inputs: [input], output };
  if (picks('embedded')) await meshAgainstEmbedded(row, rounds);
  if (picks('tracing')) await tracing(row, rounds, spec);
  if (picks('pinned backlinks'))
    await pinnedParsers(row, rounds, { ...spec, inputs: [await largeCrawl()] }, 'five times the input');
  if (picks('pinned sql')) {
    const queries = [
      ['`sql` on gzipped JSON', EVENTS_QUERY, await repeated(events(), 30)],
      ['`sql` on Parquet', INDEX_QUERY, await repeated(captureIndex('parquet'), 25)],
    ] as const;
    for (const [job, query, folder] of queries) {
      const options = { query, overwrite: 'true' };
      await pinnedParsers(row, rounds, { analysis: 'sql', options, inputs: [folder], output }, job);
    }
  }
  if (picks('SIGKILL')) await takeOver(row, spec);
  if (picks('busy')) {
    const { busy } = await busyWhileRunning(['run', 'backlinks', input, ...FLAGS, '-o', output]);
    row('Cores busy from the first parse task to the last task, embedded', percent(busy));
  }
}
