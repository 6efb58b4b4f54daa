// `corpus` on a whole Common Crawl.

import { sumOf } from '../../services/lib/util/sum.ts';
import { KiB } from '../../services/lib/util/units.ts';
import { readLabels } from '../main-text/labelled-pages.ts';
import { Prose } from '../samples/prose.ts';
import { Random } from '../samples/random.ts';
import { PARSE_TASK_BYTES } from '../simulation/workload.ts';
import { ourCorpus } from './corpus.ts';
import { dedupe, documents } from './duplicates.ts';
import { CRAWL_TASKS, type Projected } from './projection.ts';

/** Assumptions: a crawl of 2.8 billion pages, of which a third pass the rules, and half of those are duplicates. */
const PAGES_PER_TASK = 7000;
const PASSING = { rows: Math.round(PAGES_PER_TASK / 3), bytesEach: 4 * KiB };
const KEY_BYTES = 14 * 16;

interface Phase {
  name: string;
  coreSeconds: number;
  bytesPassed: number;
}

async function ratesAt(rounds: number): Promise<Record<string, number>> {
  const parsing = await ourCorpus(rounds);
  // Enough splits to call for merges.
  const count = 1e6;
  const { stages } = await dedupe(
    documents(new Prose(new Random(1)), count),
    '--split-size',
    '1MB',
    '--format',
    'jsonl.zst',
  );
  const phases: Phase[] = [...stages.parse.phases, ...stages.aggregate.phases, ...stages.publish.phases];
  const named = (name: string): Phase[] => phases.filter((phase) => phase.name === name);
  const secondsOf = (name: string): number => sumOf(named(name), ({ coreSeconds }) => coreSeconds) || Number.NaN;
  const siftedBytes = sumOf(named('sift'), ({ bytesPassed }) => bytesPassed);
  return {
    parse: (parsing.cpuSeconds / readLabels().length) * (PAGES_PER_TASK / PARSE_TASK_BYTES),
    merge: secondsOf('merge 1') / (count * KEY_BYTES),
    link: secondsOf('link 1') / (count * KEY_BYTES),
    sift: secondsOf('sift') / siftedBytes,
    encode: secondsOf('encode') / siftedBytes,
  };
}

export const wholeCorpus = (rounds: number): Projected => ({
  label: '`corpus`',
  analysis: 'corpus',
  ratesAt: () => ratesAt(rounds),
  workload: {
    parseTasks: CRAWL_TASKS,
    partialBytes: PASSING.rows * KEY_BYTES,
    distinctBytes: Number.POSITIVE_INFINITY,
    resultShare: 0.5,
    format: 'jsonl.zst',
    setAside: { rows: PASSING.rows, bytes: PASSING.rows * PASSING.bytesEach },
  },
});
