// How well, and how cheaply, each extractor finds the main text of the labelled pages.

import { readLabelledPages } from '../main-text/labelled-pages.ts';
import { scoresByKind } from '../main-text/metric.ts';
import { crossValidate } from '../main-text/train.ts';
import { type LabelledRun, runOurs, runPeer } from './labelled-runs.ts';
import { table } from './measure.ts';

type Run = LabelledRun<{ content: string }>;

const textsOf = ({ rows }: Run): Map<string, string> => new Map([...rows].map(([url, { content }]) => [url, content]));

export async function mainText(): Promise<void> {
  const pages = await readLabelledPages();
  const own: Run = await runOurs('pages', '--main-text', '--without-language');
  const others: Record<string, Run> = {
    trafilatura: await runPeer('text.py', 'main'),
    Resiliparse: await runPeer('pages.py', 'main'),
    'All our text': await runOurs('pages', '--without-language'),
  };
  // The model that ships has seen these pages, so only its time counts.
  const texts = [await crossValidate(pages), ...Object.values(others).map(textsOf)];
  const scores = texts.map((each) => scoresByKind(pages, each));
  const row = table('Main text', ['Pages', 'Ours, cross-validated', ...Object.keys(others)]);
  scores[0]?.forEach(({ kind, pages: count }, index) => {
    row(`${kind} (${count})`, ...scores.map((kinds) => kinds[index]?.f1.toFixed(3) ?? ''));
  });
  row('Pages for each CPU second', ...[own, ...Object.values(others)].map((run) => run.pagesForCpuSecond));
}
