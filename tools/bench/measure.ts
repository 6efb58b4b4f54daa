import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, Child, type Env, finish, ROOT } from '../harness/process.ts';
import { pythonPackages } from '../servers/install.ts';
import { report } from './report.ts';

const PEERS = join(ROOT, 'tools/bench/peers');
const LONG_ROUND_MS = 20_000;
const PEER_PACKAGES = [
  'fastwarc==2.1.0',
  'resiliparse==2.1.0',
  'selectolax==1.0.2',
  'ada-url==4.0.0',
  'tldextract==5.4.0',
  'orjson==3.13.0',
  'duckdb==2.0.1',
];
/** Large, so they are fetched only for the script that needs them. */
export const LARGE_PACKAGES: Record<string, string[]> = {
  'spark.py': ['pyspark==4.3.0', 'fastwarc==2.1.0', 'tldextract==5.4.0'],
  'text.py': ['fastwarc==2.1.0', 'orjson==3.13.0', 'trafilatura==2.4.0', 'lxml_html_clean==0.4.8', 'extruct==0.18.0'],
  'corpus.py': [
    'datatrove==0.10.1',
    'spacy==3.8.21',
    'regex',
    'xxhash==3.8.2',
    'tokenizers',
    'orjson==3.13.0',
    'fastwarc==2.1.0',
    'resiliparse==2.1.0',
    'trafilatura==2.4.0',
    'lxml_html_clean',
  ],
  'json_sql.py': ['chdb==4.5.1', 'chdb-core==26.11.1'],
};

export interface Settings {
  rounds: number;
  /** The share of its full size that each input has. */
  scale: number;
  picks(row: string): boolean;
}

export interface Command {
  args: string[];
  env?: Env;
}

export interface Figures {
  seconds: number;
  cpuSeconds: number;
  /** Of the process and its children together. */
  peakBytes: number;
}

export const ours = (...args: string[]): Command => ({ args: [process.execPath, BIN, ...args] });
export const shell = (script: string): Command => ({ args: ['sh', '-c', script] });

export async function peer(script: string, ...args: string[]): Promise<Command> {
  const packages = await pythonPackages(LARGE_PACKAGES[script] ?? PEER_PACKAGES);
  return {
    // With -S, whatever else is installed on the machine costs a peer nothing at its start.
    args: ['python3', '-S', join(PEERS, script), ...args],
    env: { PYTHONPATH: `${packages}:${PEERS}`, PYTHONDONTWRITEBYTECODE: '1', SPARK_LOCAL_IP: '127.0.0.1' },
  };
}

/** The whole process, from start to exit. */
export async function measure({ args, env }: Command): Promise<Figures> {
  const { code, stdout, stderr } = await finish(new Child('python3', [join(PEERS, 'measure.py'), ...args], { env }));
  if (code !== 0) throw new Error(`${args.join(' ')} failed:\n${stderr.slice(-2000)}`);
  return JSON.parse(stdout);
}

/** Runs the contenders in turn, round after round, so that noise falls on all alike. Gives the median round of each. A long round is run once. */
export async function race<Result extends { seconds: number }>(
  rounds: number,
  contenders: (() => Promise<Result>)[],
): Promise<Result[]> {
  const results = contenders.map((): Result[] => []);
  const endMs = Date.now() + LONG_ROUND_MS;
  for (let round = 0; round < rounds && (round !== 1 || Date.now() < endMs); round++) {
    for (const [index, contender] of contenders.entries()) results[index]?.push(await contender());
  }
  return results.map((runs) => runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1] as Result);
}

export async function timed(work: () => Promise<unknown>): Promise<{ seconds: number }> {
  const startMs = performance.now();
  await work();
  return { seconds: (performance.now() - startMs) / 1000 };
}

/** Returns a function that gives the share of the machine's cores that has been busy since. */
export function busyMeter(): () => number {
  const read = (): [number, number] => {
    const [user = 0, nice = 0, system = 0, idle = 0, waiting = 0, irq = 0, softIrq = 0] = readFileSync(
      '/proc/stat',
      'utf8',
    )
      .split(/\s+/)
      .slice(1, 8)
      .map(Number);
    return [user + nice + system + irq + softIrq, idle + waiting];
  };
  const [busyBefore, idleBefore] = read();
  return () => {
    const [busy, idle] = read();
    return (busy - busyBefore) / (busy - busyBefore + idle - idleBefore);
  };
}

export const seconds = (figures: { seconds: number }): string => `${figures.seconds.toFixed(2)} s`;
/** A small ratio keeps two significant digits. */
export const formatRatio = (ratio: number): string => `${ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(2)}x`;
export const times = (slow: { seconds: number }, fast: { seconds: number }): string =>
  formatRatio(slow.seconds / fast.seconds);
export const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;
export const percent = (share: number): string => `${(share * 100).toFixed(0)}%`;

/** Starts a Markdown table, and returns the function that prints a row. */
export function table(title: string, header: string[]): (...cells: (string | number)[]) => void {
  const row = (...cells: (string | number)[]): void => report(`| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n`);
  row(...header);
  row(...header.map(() => '---'));
  return row;
}
