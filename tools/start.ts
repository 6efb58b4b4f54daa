// `npm start`: the main job on a small generated crawl. With arguments, it is the bucketmill command.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const BIN = new URL('../services/cli/bin.cjs', import.meta.url);
const SAMPLE = 'sample';

async function showSample(): Promise<void> {
  const [{ crawlRecords }, { Random }, { gzipEach }] = await Promise.all([
    import('./samples/crawl.ts'),
    import('./samples/random.ts'),
    import('./samples/warc.ts'),
  ]);
  mkdirSync(SAMPLE, { recursive: true });
  for (const part of [1, 2]) {
    writeFileSync(`${SAMPLE}/crawl-${part}.warc.gz`, gzipEach(await crawlRecords(new Random(part), { pages: 500 })));
  }
  const jobs = [
    ['run', 'domains', `${SAMPLE}/`, '--limit', '5'],
    ['run', 'backlinks', `${SAMPLE}/`, '--target', 'wikipedia.org', '--max-sources', '1', '--limit', '3'],
  ];
  for (const args of jobs) {
    console.log(`\n$ bucketmill ${args.join(' ')}`);
    process.exitCode ||=
      spawnSync(process.execPath, [fileURLToPath(BIN), ...args, '--format', 'table'], { stdio: 'inherit' }).status ?? 1;
  }
}

if (process.argv.length === 2) await showSample();
else {
  // npm runs scripts in the package's folder; relative paths should mean what they did where it was typed.
  process.chdir(process.env.INIT_CWD ?? '.');
  await import(BIN.href);
}
