// `metadata` against the labels, with trafilatura beside it, and against extruct.

import { isDeepStrictEqual } from 'node:util';
import { type Label, readLabels } from '../main-text/labelled-pages.ts';
import { wordsOf } from '../main-text/metric.ts';
import { type LabelledRun, runOurs, runPeer } from './labelled-runs.ts';
import { percent, table } from './measure.ts';

type Fields = Record<'title' | 'author' | 'published', string>;
type Ours = Fields & { json_ld: unknown[]; open_graph: Record<string, string | string[]> };
type Extructed = { json_ld: unknown[]; open_graph: [string, string][] };

const LABELLED: Record<keyof Fields, (label: Label) => string | null | undefined> = {
  title: ({ title }) => title,
  author: ({ author }) => author,
  published: ({ publish_date }) => publish_date?.slice(0, 10),
};

const plain = (text = ''): string => wordsOf(text).join(' ');
const count = (hits: unknown[], all: unknown[]): string =>
  `${hits.length} of ${all.length} (${percent(hits.length / all.length)})`;

export async function metadata(): Promise<void> {
  const labels = readLabels();
  const own = await runOurs<Ours>('metadata');
  const trafilatura = await runPeer<Fields>('text.py', 'metadata');
  const extruct = await runPeer<Extructed>('text.py', 'extruct');
  const row = table('Metadata', ['Pages', 'Ours', 'trafilatura', 'extruct']);
  const runs: LabelledRun<Fields>[] = [own, trafilatura];
  for (const field of ['title', 'author', 'published'] as const) {
    const labelled = labels.filter(LABELLED[field]);
    const agreeing = ({ rows }: LabelledRun<Fields>): Label[] =>
      labelled.filter((label) => plain(rows.get(label.url)?.[field]) === plain(LABELLED[field](label) ?? ''));
    row(`\`${field}\` has just the label's words`, ...runs.map((run) => count(agreeing(run), labelled)), '');
    if (field === 'title') continue;
    const others = labels.filter((label) => !LABELLED[field](label));
    const empty = ({ rows }: LabelledRun<Fields>): Label[] => others.filter(({ url }) => !rows.get(url)?.[field]);
    row(`\`${field}\` is empty where the label is`, ...runs.map((run) => count(empty(run), others)), '');
  }
  const hasAll = {
    json_ld: (mine: Ours, theirs: Extructed) =>
      theirs.json_ld.every((object) => mine.json_ld.some((each) => isDeepStrictEqual(each, object))),
    open_graph: (mine: Ours, theirs: Extructed) =>
      theirs.open_graph.every(([name, value]) => [mine.open_graph[name.toLowerCase()]].flat().includes(value)),
  };
  for (const field of ['json_ld', 'open_graph'] as const) {
    const found = [...extruct.rows].filter(([, theirs]) => theirs[field].length > 0);
    const matched = found.filter(([url, theirs]) => hasAll[field](own.rows.get(url) as Ours, theirs));
    row(`\`${field}\` has all that extruct finds`, count(matched, found), '', '');
  }
  row('Pages for each CPU second', ...[own, trafilatura, extruct].map((run) => run.pagesForCpuSecond));
}
