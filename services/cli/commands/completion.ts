// The scripts ask `bucketmill __complete WORD...` what the last word may become, and offer files when it says nothing.
import { ANALYSES } from '../../analyses/catalog.ts';
import type { OptionSpecs } from '../../core/analysis/options.ts';
import { FORMAT_NAMES } from '../../core/formats/formats.ts';
import { describeOptions } from '../../core/job/describe.ts';
import { MillError } from '../../lib/errors.ts';
import { COMMANDS, commandNamed } from '../command-table.ts';
import { print } from '../display/terminal.ts';
import { flagGroups } from '../job-help.ts';

const SCRIPTS = new Map(
  Object.entries({
    bash: `_bucketmill() {
  local IFS=$'\\n'
  COMPREPLY=($(bucketmill __complete "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null | cut -f1))
}
complete -o default -o bashdefault -F _bucketmill bucketmill
`,
    zsh: `#compdef bucketmill
_bucketmill() {
  local -a found
  found=(\${(f)"$(bucketmill __complete "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  found=(\${found/$'\\t'/:})
  if (( $#found )); then _describe bucketmill found; else _files; fi
}
if [[ $funcstack[1] == _bucketmill ]]; then _bucketmill; else compdef _bucketmill bucketmill; fi
`,
    fish: `function __bucketmill_complete
  set -l current (commandline -ct)
  bucketmill __complete (commandline -opc)[2..-1] "$current" 2>/dev/null; or __fish_complete_path "$current"
end
complete -c bucketmill -f -a '(__bucketmill_complete)'
`,
  }),
);

type Candidate = [word: string, description?: string];

export async function completion([shell = '']: string[]): Promise<number> {
  const script = SCRIPTS.get(shell);
  if (!script)
    throw new MillError('usage', `there is no completion for ${JSON.stringify(shell)}; choose bash, zsh or fish`);
  await print(script);
  return 0;
}

export async function complete(words: string[]): Promise<number> {
  const current = words.at(-1) ?? '';
  const found = candidatesAfter(words.slice(0, -1), current).filter(([word]) => word.startsWith(current));
  await print(found.map((candidate) => `${candidate.join('\t')}\n`).join(''));
  return found.length > 0 ? 0 : 1;
}

/** A plugin is not loaded for its flags: pressing Tab must run nobody's code. */
function candidatesAfter([name, ...words]: string[], current: string): Candidate[] {
  if (name === undefined || (name === 'help' && words.length === 0))
    return Object.entries(COMMANDS).map(([word, { summary }]) => [word, summary]);
  const command = commandNamed(name);
  if (!command) return [];
  const segment = words.slice(words.lastIndexOf('--and') + 1);
  const analysis = ANALYSES.find((each) => segment.includes(each.name));
  const groups: OptionSpecs[] = 'load' in command ? [command.flags] : Object.values(flagGroups(command, analysis));
  const flags = groups.flatMap(describeOptions);
  const hintAfter = (word: string | undefined): string | undefined =>
    flags.find((flag) => `--${flag.name}` === (word === '-o' ? '--output' : word))?.valueHint;

  const hint = hintAfter(segment.at(-1));
  if (segment.at(-1) === '--format') return FORMAT_NAMES.map((word) => [word]);
  if (hint) return /^[a-z\d]+(\|[a-z\d]+)+$/.test(hint) ? hint.split('|').map((word) => [word]) : [];
  if (current.startsWith('-'))
    return [...flags.map((flag): Candidate => [`--${flag.name}`, flag.description]), ['--help'], ['--help-all']];
  if (segment.some((word, index) => !word.startsWith('-') && !hintAfter(segment[index - 1]))) return [];
  return 'load' in command
    ? (command.choices ?? []).map((word) => [word])
    : ANALYSES.map((each) => [each.name, each.summary]);
}
