import { Command, Option } from 'commander';
import { flagName, type OptionSpecs, option } from '../core/analysis/options.ts';
import { describeOptions } from '../core/job/describe.ts';
import type { Flags } from '../runtime/settings.ts';
import { say } from './display/terminal.ts';
import { withFlagHint } from './flag-hints.ts';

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
    // Commander would take --no-index for the opposite of an --index.
    flag.negate = false;
    parser.addOption(valueHint.startsWith('A,B') ? flag.argParser(joinRepeats) : flag);
  }
  return parser.showHelpAfterError(`(see bucketmill ${name} --help)`);
}

/** Parses a command line, and gives a slip one hint. */
export function parseArguments(parser: Command, argv: string[]): Command {
  for (const flag of parser.options.filter(({ required, parseArg }) => required && !parseArg)) {
    const values = new Set<string>();
    parser.on(`option:${flag.name()}`, (value: string) => {
      if (!values.has(value) && values.add(value).size === 2)
        say(`${flag.long} takes one value, so only the last is used.`);
    });
  }
  const known = parser.options.map((flag) => flag.name());
  const outputError = (text: string, write: (text: string) => void): void => write(withFlagHint(text, { known, argv }));
  return parser.configureOutput({ outputError }).parse(argv, { from: 'user' });
}

export function flagsOf(parser: Command): Flags {
  return Object.fromEntries(Object.entries(parser.opts()).map(([name, value]) => [flagName(name), String(value)]));
}
