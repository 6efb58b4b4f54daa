import { readFileSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { pause } from '../../services/lib/util/async.ts';
import { GiB } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { serveHttp, staticFiles } from '../servers/http.ts';
import { startProxy } from '../servers/proxy.ts';
import { bytesIn, filesIn } from './inputs.ts';
import { type Figures, measure, ours, percent, race, seconds, table } from './measure.ts';
import { busyWhileRunning } from './mesh.ts';
import { mediumCrawl } from './speed.ts';

const FIRST_BYTE_MS = 50;
const BYTES_PER_SECOND = 80e6;

/** Returns the CPU seconds that fetching a GB costs. */
export async function network(rounds: number): Promise<number> {
  const row = table(`S3 with ${FIRST_BYTE_MS} ms before each first byte and 80 MB/s for each connection`, [
    'What',
    'Figure',
  ]);
  const [input, folder] = [await mediumCrawl(), temporaryFolder()];
  const server = await serveHttp(
    staticFiles(new Map(filesIn(input).map((path) => [`/b/${basename(path)}`, readFileSync(path)]))),
  );
  const proxy = await startProxy(server.url);
  writeFileSync(
    `${folder}/list`,
    filesIn(input)
      .map((path) => `s3://b/${basename(path)}\n`)
      .join(''),
  );
  const job = (...inputs: string[]): string[] => [
    'run',
    'backlinks',
    ...inputs,
    '--target',
    'wikipedia.org',
    '-o',
    `${folder}/out.jsonl`,
    '--overwrite',
  ];
  const remote = job(`@${folder}/list`, '--input-endpoint', proxy.url);
  const throughProxy = (isSlow: boolean) => () => {
    proxy.rule = () => (isSlow ? pause(FIRST_BYTE_MS).then(() => ({ bytesPerSecond: BYTES_PER_SECOND })) : undefined);
    return busyWhileRunning(remote);
  };
  const [quick, slow] = await race(rounds, [throughProxy(false), throughProxy(true)]);
  if (quick && slow) {
    row(
      '`backlinks --target` through the proxy, with no delay',
      `${seconds(quick)}, cores ${percent(quick.busy)} busy`,
    );
    row('The same, with the delay and the limit', `${seconds(slow)}, cores ${percent(slow.busy)} busy`);
  }
  const direct = job(`@${folder}/list`, '--input-endpoint', server.url);
  const [local, fetched] = (await race(
    rounds,
    [job(input), direct].map((args) => () => measure(ours(...args))),
  )) as [Figures, Figures];
  const cpuSecondsPerGb = (fetched.cpuSeconds - local.cpuSeconds) / (bytesIn(input) / GiB);
  row('CPU for each GB fetched by plain HTTP, beyond that of a local file', `${cpuSecondsPerGb.toFixed(2)} s`);
  proxy.stop();
  server.stop();
  return cpuSecondsPerGb;
}
