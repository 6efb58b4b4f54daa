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
import { largeCrawl, mediumCrawl } from './speed.ts';

const FIRST_BYTE_MS = 50;
const BYTES_PER_SECOND = 80e6;

/** Returns the CPU seconds that fetching a GB costs. */
export async function network(rounds: number): Promise<number> {
  const row = table(`S3 with ${FIRST_BYTE_MS} ms before each first byte and 80 MB/s for each connection`, [
    'What',
    'Figure',
  ]);
  const folder = temporaryFolder();
  const [medium, large] = [await mediumCrawl(), await largeCrawl()];
  const bodies = new Map(filesIn(medium).map((path) => [basename(path), readFileSync(path)]));
  const keys = [...filesIn(medium), ...filesIn(large)].map((path) => basename(path));
  const server = await serveHttp(
    staticFiles(new Map(keys.map((key) => [`/b/${key}`, bodies.get(key.replace(/^\d+-/, '')) as Buffer]))),
  );
  const proxy = await startProxy(server.url);
  const onS3 = (input: string, endpoint: string): string[] => {
    const list = `${folder}/${basename(input)}.list`;
    writeFileSync(
      list,
      filesIn(input)
        .map((path) => `s3://b/${basename(path)}\n`)
        .join(''),
    );
    return [`@${list}`, '--input-endpoint', endpoint];
  };
  const output = ['-o', `${folder}/out.jsonl`, '--overwrite'];

  const throughProxy = (isSlow: boolean) => () => {
    proxy.rule = () => (isSlow ? pause(FIRST_BYTE_MS).then(() => ({ bytesPerSecond: BYTES_PER_SECOND })) : undefined);
    return busyWhileRunning(['run', 'backlinks', ...onS3(medium, proxy.url), '--target', 'wikipedia.org', ...output]);
  };
  const [quick, slow] = await race(rounds, [throughProxy(false), throughProxy(true)]);
  if (quick && slow) {
    row(
      '`backlinks --target` through the proxy, with no delay',
      `${seconds(quick)}, cores ${percent(quick.busy)} busy`,
    );
    row('The same, with the delay and the limit', `${seconds(slow)}, cores ${percent(slow.busy)} busy`);
  }

  const domains = [[large], onS3(large, server.url)].map(
    (inputs) => () => measure(ours('run', 'domains', ...inputs, ...output)),
  );
  const [local, fetched] = (await race(rounds, domains)) as [Figures, Figures];
  const cpuSecondsPerGb = (fetched.cpuSeconds - local.cpuSeconds) / (bytesIn(large) / GiB);
  row(
    'CPU for each GB that `domains` fetches by plain HTTP, beyond that of a local file',
    `${cpuSecondsPerGb.toFixed(2)} s`,
  );
  proxy.stop();
  server.stop();
  return cpuSecondsPerGb;
}
