import { type Command, Option } from 'commander';
import type { Analysis } from '../lib/analysis/analysis.ts';
import { COMMON_OPTIONS } from '../lib/analysis/common-options.ts';
import { describeOptions } from '../lib/analysis/describe.ts';
import type { Spec } from '../lib/analysis/job-plan.ts';
import { flagName, type OptionSpecs } from '../lib/analysis/options.ts';

/** The flags that were given, by kebab-case name, as text. */
export type Flags = Record<string, string>;

/** A list may also be given by repeating its flag. */
function joinRepeats(value: string, previous: string | undefined): string {
  return previous === undefined ? value : `${previous},${value}`;
}

export function addFlags(
  command: Command,
  specs: OptionSpecs,
  style: { group?: string; isHidden?: boolean } = {},
): void {
  for (const { name, valueHint, description } of describeOptions(specs)) {
    if (command.options.some(({ long }) => long === `--${name}`)) continue;
    const flag = new Option(valueHint ? `--${name} <${valueHint}>` : `--${name}`, description).hideHelp(
      style.isHidden ?? false,
    );
    if (valueHint.startsWith('A,B')) flag.argParser(joinRepeats);
    command.addOption(style.group ? flag.helpGroup(style.group) : flag);
  }
}

/** Takes every analysis's flags, and shows in help those of the one that is named. */
export function addJobFlags(
  command: Command,
  { own, analyses }: { own: OptionSpecs; analyses: readonly Analysis[] },
): void {
  const named = analyses.find(({ name }) => process.argv.includes(name));
  command.option('-o, --output <FILE>', 'a path, an s3:// address, or - for standard output');
  addFlags(command, own);
  if (named) addFlags(command, named.options, { group: `Flags of ${named.name}:` });
  addFlags(command, COMMON_OPTIONS, { group: 'Flags of every job:' });
  for (const analysis of analyses) addFlags(command, analysis.options, { isHidden: true });

  const list = analyses.map(({ name, summary }) => `  ${name.padEnd(12)}${summary}`).join('\n');
  const about = named
    ? `${named.summary}.\nResult: ${named.result}.`
    : `Analyses (add --help after one for its flags):\n${list}`;
  const example = (named ?? analyses[0])?.example.replace(' run ', ` ${command.name()} `);
  command.addHelpText('after', `\n${about}\n\nExample:\n  ${example}`);
}

export function flagsOf(command: Command): Flags {
  return Object.fromEntries(Object.entries(command.opts()).map(([name, value]) => [flagName(name), String(value)]));
}

/** Every flag that is not the command's own is an option of the job. */
export function specOf([analysis = '', ...inputs]: string[], flags: Flags, own: string[]): Spec {
  const { output = '', ...rest } = flags;
  const ownNames = own.map(flagName);
  return {
    analysis,
    inputs,
    output,
    options: Object.fromEntries(Object.entries(rest).filter(([name]) => !ownNames.includes(name))),
  };
}
