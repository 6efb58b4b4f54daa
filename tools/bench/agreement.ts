// Whether a peer gave the same answer.

import { createReadStream, readFileSync, statSync } from 'node:fs';
import { wordsIn } from '../../services/lib/content/words.ts';
import { linesOf } from '../../services/lib/text/lines.ts';
import { mapAll } from '../../services/lib/util/async.ts';
import { Child } from '../harness/process.ts';

/** Resiliparse builds a tree, whose error recovery copies some links; so backlinks may differ in a few rows. */
const LEAST_AGREEMENT = 0.98;

/** Each has its own idea of what is hidden and where words part, so text is compared by the words of a sample. */
async function wordAgreement(...paths: string[]): Promise<string> {
  const [ours = [], theirs = []] = await mapAll(paths, 1, async (path) => {
    const pages: Set<string>[] = [];
    let count = 0;
    for await (const line of linesOf(createReadStream(path)))
      pages.push(new Set(count++ % 50 === 0 ? wordsIn(JSON.parse(line).content) : []));
    return pages;
  });
  const found = theirs.flatMap((words, page) => [...words].map((word) => ours[page]?.has(word)));
  const share = ours.length === theirs.length ? found.filter(Boolean).length / found.length : 0;
  if (share < LEAST_AGREEMENT) process.exitCode = 1;
  return `${share < LEAST_AGREEMENT ? 'DISAGREES: ' : ''}${(share * 100).toFixed(1)}% of words`;
}

export async function agreement(oursPath: string, theirsPath: string, analysis: string): Promise<string> {
  if ((await new Child('cmp', ['-s', oursPath, theirsPath]).ended) === 0) return 'same bytes';
  if (analysis === 'explode' && statSync(oursPath).size === statSync(theirsPath).size) {
    // The peer reads its files in another order.
    const digest = (path: string): string => `$(LC_ALL=C sort -S 2G '${path}' | cksum)`;
    if ((await new Child('sh', ['-c', `test "${digest(oursPath)}" = "${digest(theirsPath)}"`]).ended) === 0)
      return 'same rows';
  }
  if (analysis === 'pages') return wordAgreement(oursPath, theirsPath);
  const [a, b] =
    analysis === 'backlinks'
      ? [oursPath, theirsPath].map((path) => new Set(readFileSync(path, 'latin1').split('\n')))
      : [];
  const share = a && b ? [...a].filter((row) => b.has(row)).length / Math.max(a.size, b.size) : 0;
  if (share < LEAST_AGREEMENT) process.exitCode = 1;
  return `${share < LEAST_AGREEMENT ? 'DISAGREES: ' : ''}${(share * 100).toFixed(1)}% of rows`;
}
