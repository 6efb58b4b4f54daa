// `npm start`: the main job on a small generated crawl. With arguments, it is the bucketmill command.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const BIN = new URL('../services/cli/bin.cjs', import.meta.url);
const SAMPLE = 'sample';

async function showSample(): Promise<void> {
  await (await import('./samples/first-crawl.ts')).writeFirstCrawl(SAMPLE);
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
