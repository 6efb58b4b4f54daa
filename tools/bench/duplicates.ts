// Whether near duplicates are found as often as the bands predict, and how finding them grows with the input.

import { closeSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { formatCount } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { Prose } from '../samples/prose.ts';
import { Random } from '../samples/random.ts';
import { measure, megabytes, ours, seconds, table } from './measure.ts';
import { report } from './report.ts';

const PAIRS = 10_000;
const WORDS = 30;
const CHAIN_LENGTH = 1000;

export async function dedupe(texts: Iterable<string>, ...more: string[]) {
  const folder = temporaryFolder();
  const descriptor = openSync(`${folder}/in.jsonl`, 'w');
  let batch = '';
  for (const text of texts) {
    batch += `{"text":"${text}"}\n`;
    if (batch.length < 1e6) continue;
    writeFileSync(descriptor, batch);
    batch = '';
  }
  writeFileSync(descriptor, batch);
  closeSync(descriptor);
  const flags = ['--text-field', 'text', '--rules', 'none', '--memory', '1GB', '--report', `${folder}/report`];
  const figures = await measure(
    ours('run', 'corpus', `${folder}/in.jsonl`, ...flags, ...more, '-o', `${folder}/out.jsonl`),
  );
  const { rows, stages } = JSON.parse(readFileSync(`${folder}/report`, 'utf8'));
  rmSync(folder, { recursive: true });
  const phases: { name: string }[] = stages.aggregate.phases;
  return {
    ...figures,
    stages,
    kept: rows as number,
    rounds: phases.filter(({ name }) => name.startsWith('link')).length,
  };
}

/** Of every ten, one is a copy of the same text, one is the next of a chain, and eight stand alone. */
export function* documents(prose: Prose, count: number): Generator<string> {
  const copied = prose.words(WORDS).join(' ');
  let link: string[] = [];
  for (let tens = 0; tens < count / 10; tens++) {
    // Neighbours differ in a word, and share none after thirty steps.
    link = tens % CHAIN_LENGTH === 0 ? prose.words(WORDS) : [...link.slice(1), ...prose.words(1)];
    yield* [copied, link.join(' ')];
    for (let other = 0; other < 8; other++) yield prose.words(WORDS).join(' ');
  }
}

export async function duplicates(scale: number): Promise<void> {
  const random = new Random(1);
  const prose = new Prose(random);
  const rateRow = table('Planted copies', ['Similarity', 'Predicted', `Caught, of ${formatCount(PAIRS)} pairs`]);
  for (const similarity of [0.3, 0.5, 0.7, 0.8, 0.9]) {
    const { kept } = await dedupe(random.times(PAIRS, () => prose.similarPair(similarity)).flat());
    const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;
    rateRow(similarity, percent(1 - (1 - similarity ** 8) ** 14), percent(2 - kept / PAIRS));
  }
  report('');
  const row = table('Many documents', [
    'Documents',
    'Kept',
    'Groups planted',
    'Rounds',
    'Time',
    'For each million',
    'Peak memory',
  ]);
  for (const count of [1e6 * scale, 1e7 * scale]) {
    const run = await dedupe(documents(prose, count));
    const groups = 0.8 * count + 1 + Math.ceil(count / 10 / CHAIN_LENGTH);
    const each = seconds({ seconds: (run.seconds * 1e6) / count });
    row(
      formatCount(count),
      formatCount(run.kept),
      formatCount(groups),
      run.rounds,
      seconds(run),
      each,
      megabytes(run.peakBytes),
    );
  }
}
