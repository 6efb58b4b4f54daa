import { rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { formatBytes, GiB } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { agreement } from './agreement.ts';
import { artworks, bytesIn, crawl, gkg, repeated } from './inputs.ts';
import {
  type Command,
  type Figures,
  measure,
  megabytes,
  ours,
  peer,
  race,
  seconds,
  shell,
  table,
  times,
} from './measure.ts';

interface Case {
  name: string;
  input(): Promise<string>;
  /** The analysis and its flags. */
  job: string[];
  extension: string;
  peerName: string;
  peer: string[];
  limit: keyof typeof LIMITS;
}

const onEveryCore = (folder: string, command: string): Command =>
  shell(`find '${folder}' -type f | xargs -n 4 -P ${availableParallelism()} ${command}`);

/** The least work that the job could be done in. */
const LIMITS = {
  'reading the bytes': async (folder: string) => onEveryCore(folder, 'cat'),
  'libdeflate alone': (folder: string) => peer('inflate.py', folder),
  'wc -l': async (folder: string) => onEveryCore(folder, 'wc -l'),
  'copying the output': async (_: string, output: string) =>
    shell(`cat '${output}' | cat > '${output}.copy' && sync '${output}.copy'`),
};

const DOMAINS = {
  job: ['domains'],
  extension: 'csv',
  peerName: 'FastWARC',
  peer: ['archives.py'],
  limit: 'reading the bytes',
} satisfies Partial<Case>;
const BACKLINKS = {
  job: ['backlinks'],
  extension: 'jsonl',
  peerName: 'FastWARC, Resiliparse',
  peer: ['archives.py'],
  limit: 'libdeflate alone',
} satisfies Partial<Case>;
const TARGETED = {
  ...BACKLINKS,
  job: ['backlinks', '--target', 'wikipedia.org'],
  peer: ['archives.py', 'wikipedia.org'],
};
const TOPICS = {
  job: ['topics'],
  extension: 'csv',
  peerName: 'DuckDB',
  peer: ['tables.py'],
  limit: 'wc -l',
} satisfies Partial<Case>;
const SPARK = { peerName: 'Spark', peer: ['spark.py'] };

export const largeCrawl = (): Promise<string> => repeated(crawl('pages'), 5);
export const mediumCrawl = (): Promise<string> => crawl('pages');
const largeGkg = (): Promise<string> => repeated(gkg(), 12);

export const CASES: Case[] = [
  { name: 'domains', input: largeCrawl, ...DOMAINS },
  { name: 'backlinks --target', input: mediumCrawl, ...TARGETED },
  { name: 'backlinks', input: mediumCrawl, ...BACKLINKS },
  {
    name: 'pages',
    input: mediumCrawl,
    ...BACKLINKS,
    job: ['pages', '--without-language'],
  },
  { name: 'topics', input: largeGkg, ...TOPICS },
  {
    name: 'explode',
    input: () => repeated(artworks(), 10),
    job: ['explode', '--field', 'genes', '--keep', 'id:artist_id'],
    extension: 'jsonl',
    peerName: 'DuckDB',
    peer: ['tables.py'],
    limit: 'copying the output',
  },
  { name: 'domains, small records', input: () => repeated(crawl('small'), 12), ...DOMAINS },
  { name: 'domains, 200,000 distinct', input: () => repeated(crawl('distinct'), 2), ...DOMAINS },
  { name: 'backlinks --target, not UTF-8', input: () => repeated(crawl('cyrillic'), 3), ...TARGETED },
  { name: 'domains against Spark', input: largeCrawl, ...DOMAINS, ...SPARK },
  { name: 'topics against Spark', input: largeGkg, ...TOPICS, ...SPARK },
];

export interface Outcome {
  name: string;
  peerName: string;
  ratio: number;
  cpuSecondsPerGb: number;
}

export async function speed(rounds: number, picks: (name: string) => boolean): Promise<Outcome[]> {
  const row = table('Against the peers', [
    'Job',
    'Input',
    'Peer',
    'Peer time',
    'Our time',
    'Ratio',
    'Limit',
    'Our memory',
    'Answer',
  ]);
  const outcomes: Outcome[] = [];
  for (const each of CASES.filter(({ name }) => picks(name))) {
    const [input, folder] = [await each.input(), temporaryFolder()];
    const [analysis = '', ...flags] = each.job;
    const [script = '', ...peerArgs] = each.peer;
    const [oursPath = '', theirsPath = ''] = ['ours', 'theirs'].map((who) => `${folder}/${who}.${each.extension}`);
    const commands = [
      ours('run', analysis, input, ...flags, '-o', oursPath),
      await peer(script, analysis, input, theirsPath, ...peerArgs),
      await LIMITS[each.limit](input, oursPath),
    ];
    await measure(onEveryCore(input, 'cat'));
    // Nobody pays for another's writes, or for removing an earlier round's result.
    const leftovers = [oursPath, theirsPath, `${oursPath}.copy`];
    const contenders = commands.map(
      (command, index) => () => measure(shell(`rm -f '${leftovers[index]}'; sync`)).then(() => measure(command)),
    );
    const [mine, theirs, limit] = (await race(rounds, contenders)) as [Figures, Figures, Figures];
    const answer = await agreement(oursPath, theirsPath, analysis);
    row(
      each.name,
      formatBytes(bytesIn(input)),
      each.peerName,
      seconds(theirs),
      seconds(mine),
      `**${times(theirs, mine)}**`,
      `${each.limit}, ${times(theirs, limit)}`,
      megabytes(mine.peakBytes),
      answer,
    );
    outcomes.push({
      name: each.name,
      peerName: each.peerName,
      ratio: theirs.seconds / mine.seconds,
      cpuSecondsPerGb: mine.cpuSeconds / (bytesIn(input) / GiB),
    });
    rmSync(folder, { recursive: true });
  }
  return outcomes;
}
