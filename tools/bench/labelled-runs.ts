import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../harness/process.ts';
import { labelledArchive } from '../main-text/labelled-pages.ts';
import { type Command, measure, ours, peer } from './measure.ts';

export interface LabelledRun<Row> {
  /** By URL. */
  rows: Map<string, Row>;
  pagesForCpuSecond: number;
}

async function run<Row>(
  commandFor: (input: string, output: string) => Command | Promise<Command>,
): Promise<LabelledRun<Row>> {
  const output = join(temporaryFolder(), 'rows.jsonl');
  const { cpuSeconds } = await measure(await commandFor(await labelledArchive(), output));
  const rows = readFileSync(output, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  return { rows: new Map(rows.map((row) => [row.url, row])), pagesForCpuSecond: Math.round(rows.length / cpuSeconds) };
}

/** Runs a job on the labelled pages. */
export function runOurs<Row>(analysis: string, ...flags: string[]): Promise<LabelledRun<Row>> {
  return run((input, output) => ours('run', analysis, input, ...flags, '-o', output));
}

export function runPeer<Row>(script: string, kind: string): Promise<LabelledRun<Row>> {
  return run((input, output) => peer(script, input, output, kind));
}
