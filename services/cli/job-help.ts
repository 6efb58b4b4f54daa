import type { Analysis } from '../core/analysis/analysis.ts';
import { type OptionSpecs, option } from '../core/analysis/options.ts';
import { COMMON_OPTIONS, LISTING_OPTIONS, OUTPUT_OPTIONS, RESULT_OPTIONS } from '../core/job/common-options.ts';
import { FILTER_OPTIONS } from '../core/job/filter-options.ts';
import { filtersFor } from '../core/job/job-plan.ts';
import type { JobCommand } from './command-table.ts';
import { OUTPUT_FLAG } from './flags.ts';
import { flagEntries, type Help, pick } from './help.ts';

export const AND_FLAG = {
  and: option.text('ANALYSIS', 'another result from the same pass, followed by its own flags and -o'),
};

const USUAL_OPTIONS = ['output', 'format', 'limit', 'overwrite', 'maxFiles', 'unsigned', 'strict'];
const USUAL_FILTERS = ['keepDomains', 'keepDates', 'keepTypes', 'keepLanguages'];
const TEXT_OPTIONS = ['encoding', 'delimiter', 'header', 'columns', 'escape', 'null'];

function without(specs: OptionSpecs, ...others: OptionSpecs[]): OptionSpecs {
  return Object.fromEntries(Object.entries(specs).filter(([key]) => others.every((other) => !(key in other))));
}

function formatFlag([usual, ...others]: string[]) {
  const names = others.length > 0 ? `${usual} (the default), ${others.join(', ')}` : usual;
  return { ...RESULT_OPTIONS.format, description: `${names}; .gz or .zst after it compresses` };
}

/** Every flag of a job, under its heading. */
export function flagGroups(command: JobCommand, analysis: Analysis | undefined): Record<string, OptionSpecs> {
  const groups = {
    'The result': {
      ...OUTPUT_FLAG,
      ...RESULT_OPTIONS,
      ...(analysis?.formats && { format: formatFlag(analysis.formats) }),
      ...pick(COMMON_OPTIONS, ['overwrite']),
      ...AND_FLAG,
      ...OUTPUT_OPTIONS,
    },
    'The inputs': { ...LISTING_OPTIONS, ...pick(COMMON_OPTIONS, ['noIndex', 'maxDocs', 'strict', 'verify']) },
    'Text and CSV inputs': pick(COMMON_OPTIONS, TEXT_OPTIONS),
    Filters: analysis ? filtersFor(analysis) : FILTER_OPTIONS,
  };
  const running = { ...without(COMMON_OPTIONS, FILTER_OPTIONS, ...Object.values(groups)), ...command.flags };
  const general = Object.entries({ ...groups, 'Running the job': running });
  const own = analysis?.options ?? {};
  return Object.fromEntries([
    [`Flags of ${analysis?.name}`, own],
    ...general.map(([title, specs]) => [title, without(specs, own)]),
  ]);
}

interface Asked {
  name: string;
  command: JobCommand;
  analyses: readonly Analysis[];
  named: Analysis | undefined;
  /** What stood for it on the command line, such as a plugin's path. */
  typed?: string;
  isFull: boolean;
}

export function jobHelp({ name, command, analyses, named, typed = named?.name, isFull }: Asked): Help {
  const groups = flagGroups(command, named);
  const all: OptionSpecs = Object.assign({}, ...Object.values(groups));
  const general = without(all, named?.options ?? {});
  const writes = name === 'run' || name === 'submit';
  const usual = pick(general, [
    ...USUAL_OPTIONS.filter((key) => writes || !/^(o|format)/.test(key)),
    ...(command.usual ?? []),
  ]);
  const short = named
    ? {
        [`Flags of ${named.name}`]: named.options,
        'Usual flags': usual,
        'Usual filters (each also has a --skip- form)': pick(general, USUAL_FILTERS),
      }
    : {};
  const lists = Object.entries(isFull ? groups : short).map(([title, specs]) => [title, flagEntries(specs)]);
  if (!named)
    lists.unshift(['Analyses (the path of a plugin serves too)', analyses.map(({ name, summary }) => [name, summary])]);
  const more = named
    ? `--help-all lists all ${Object.keys(all).length} flags.`
    : 'Add --help after an analysis for its flags.';
  return {
    about: named ? [`${named.summary}.`, `Result: ${named.result}.`] : [`${command.summary}.`],
    usage: `bucketmill ${name} ${typed || '<analysis>'} <input>... [flags]`,
    example: (named ?? analyses[0])?.example.replace(/ run (\S+)/, (_, own) => ` ${name} ${typed || own}`),
    lists: Object.fromEntries(lists),
    footer:
      `An input is a file, a folder, a glob, an s3:// or https:// address, or - for standard input. ${isFull ? '' : more}`.trim(),
  };
}
