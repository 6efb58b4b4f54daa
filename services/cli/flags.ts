import { type Command, Option } from 'commander';
import { describeOptions } from '../lib/analysis/describe.ts';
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

export function flagsOf(command: Command): Flags {
  return Object.fromEntries(Object.entries(command.opts()).map(([name, value]) => [flagName(name), String(value)]));
}
