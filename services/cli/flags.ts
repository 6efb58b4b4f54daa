import { Command, Option } from 'commander';
import { flagName, type OptionSpecs, option } from '../core/analysis/options.ts';
import { describeOptions } from '../core/job/describe.ts';
import type { Flags } from '../runtime/settings.ts';

export const OUTPUT_FLAG = { output: option.text('FILE', 'a path, an s3:// address, or - for standard output') };

export type Question = 'help' | 'help-all' | 'version';

const QUESTIONS: Record<string, Question> = {
  '--help-all': 'help-all',
  '--help': 'help',
  '-h': 'help',
  '--version': 'version',
  '-V': 'version',
};

/** Among the arguments that no flag has taken. */
export function questionIn(unknown: string[]): Question | undefined {
  return Object.entries(QUESTIONS).find(([flag]) => unknown.includes(flag))?.[1];
}

/** A list may also be given by repeating its flag. */
function joinRepeats(value: string, previous: string | undefined): string {
  return previous === undefined ? value : `${previous},${value}`;
}

/** Where two sets have a flag of the same name, the first one's counts. */
export function parserOf(name: string, ...flagSets: OptionSpecs[]): Command {
  const parser = new Command(`bucketmill ${name}`).helpOption(false).exitOverride();
  for (const { name, valueHint } of flagSets.flatMap(describeOptions)) {
    if (parser.options.some(({ long }) => long === `--${name}`)) continue;
    const flag = new Option(`${name === 'output' ? '-o, ' : ''}--${name}${valueHint && ` <${valueHint}>`}`);
    parser.addOption(valueHint.startsWith('A,B') ? flag.argParser(joinRepeats) : flag);
  }
  return parser.showHelpAfterError(`(see bucketmill ${name} --help)`);
}

export function flagsOf(parser: Command): Flags {
  return Object.fromEntries(Object.entries(parser.opts()).map(([name, value]) => [flagName(name), String(value)]));
}
