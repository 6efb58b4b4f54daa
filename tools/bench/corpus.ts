// `corpus` against datatrove: whether they keep the same texts, and at what cost.

import { readFileSync, writeFileSync } from 'node:fs';
import { formatCount } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { labelledArchive, readLabels } from '../main-text/labelled-pages.ts';
import { type Command, formatRatio, measure, ours, peer, race, table } from './measure.ts';
import { report } from './report.ts';

interface Verdict {
  url: string;
  rejected: string | null;
  text: string;
}

async function run(commandFor: (output: string) => Command | Promise<Command>) {
  const output = `${temporaryFolder()}/rows.jsonl`;
  const figures = await measure(await commandFor(output));
  const lines = readFileSync(output, 'utf8').split('\n').filter(Boolean);
  return { ...figures, rows: lines.map((line): Verdict => JSON.parse(line)) };
}

async function agreement(): Promise<void> {
  const input = `${temporaryFolder()}/labels.jsonl`;
  writeFileSync(
    input,
    readLabels()
      .map(({ url, main_content: text }) => JSON.stringify({ url, text }))
      .join('\n'),
  );
  const flags = ['--text-field', 'text', '--dedup', 'none', '--keep-rejected'];
  const [own, theirs] = await Promise.all([
    run((output) => ours('run', 'corpus', input, ...flags, '-o', output)),
    run((output) => peer('corpus.py', input, output, 'verdicts')),
  ]);
  const pairs = own.rows.map((row, index) => [row, theirs.rows[index] as Verdict] as const);
  const differing = pairs.filter(([a, b]) => !a.rejected !== !b.rejected);
  const bothKept = pairs.filter(([a, b]) => !a.rejected && !b.rejected);
  const sameText = bothKept.filter(([a, b]) => a.text === b.text).length;
  const share = ((100 * (pairs.length - differing.length)) / pairs.length).toFixed(1);
  const causes = differing
    .map(([a, b]) => (a.rejected ? `ours: \`${a.rejected}\`` : `datatrove's: \`${b.rejected}\``))
    .sort();
  report(
    `On the ${formatCount(pairs.length)} labelled texts, the two agree on keeping or rejecting ${share}%. Of the ${bothKept.length} that both keep, ${sameText} come out the same to the byte.`,
  );
  if (causes.length > 0) report(`Where they differ, the rule that rejects is ${causes.join('; ')}.`);
  report('');
}

export async function ourCorpus(rounds: number) {
  const folder = await labelledArchive();
  const once = () => run((output) => ours('run', 'corpus', folder, '--mask-pii', '--workers', '1', '-o', output));
  return (await race(rounds, [once]))[0] as Awaited<ReturnType<typeof once>>;
}

export async function corpus(rounds: number): Promise<void> {
  await agreement();
  const [folder, pages] = [await labelledArchive(), readLabels().length];
  const header = ['The peer', 'Its texts kept', 'Ours', 'Its pages for each CPU second', 'Ours', 'Ratio'];
  const row = table('From WARC to corpus', header);
  for (const extractor of ['trafilatura', 'resiliparse']) {
    const own = await ourCorpus(rounds);
    const theirs = await run((output) => peer('corpus.py', folder, output, extractor));
    const rates = [theirs, own].map(({ cpuSeconds }) => (pages / cpuSeconds).toFixed(1));
    row(
      `datatrove with ${extractor}`,
      theirs.rows.length,
      own.rows.length,
      ...rates,
      formatRatio(theirs.cpuSeconds / own.cpuSeconds),
    );
  }
}
