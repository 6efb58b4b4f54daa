import { writeFileSync } from 'node:fs';
import { temporaryFolder } from '../harness/process.ts';
import { crawlRecords } from '../samples/crawl.ts';
import { Random } from '../samples/random.ts';
import { gzipEach } from '../samples/warc.ts';
import { measure, ours, race, seconds, table } from './measure.ts';

export async function startUp(): Promise<void> {
  const row = table('Start-up', ['Command', 'Time']);
  const tiny = `${temporaryFolder()}/tiny.warc.gz`;
  writeFileSync(tiny, gzipEach(await crawlRecords(new Random(1), { pages: 10 })));
  const onTiny = (analysis: string) => ours('run', analysis, tiny, '-o', `${tiny}.csv`, '--overwrite');
  const commands = {
    'an empty Node program': { args: [process.execPath, '-e', ''] },
    '`bucketmill --help`': ours('--help'),
    '`bucketmill run domains` on a tiny file': onTiny('domains'),
    '`bucketmill run links` on a tiny file': onTiny('links'),
  };
  const results = await race(
    9,
    Object.values(commands).map((command) => () => measure(command)),
  );
  for (const [index, name] of Object.keys(commands).entries())
    row(name, seconds(results[index] as { seconds: number }));
}
