// Reads `<analysis> <input>... [flags] [--and <analysis> [flags]]...`. Which flags there are depends on the analyses.

import { Command } from 'commander';
import { ANALYSES } from '../analyses/catalog.ts';
import { isPluginPath, loadAnalyses, loadPlugin } from '../analyses/plugins.ts';
import { type Analysis, defineAnalysis } from '../core/analysis/analysis.ts';
import { flagName, type OptionSpecs, option } from '../core/analysis/options.ts';
import { COMMON_OPTIONS, RESULT_OPTIONS } from '../core/job/common-options.ts';
import { FILTER_OPTIONS } from '../core/job/filter-options.ts';
import { filtersFor, normalizeInputs, type OutputSpec, planJob, type Spec } from '../core/job/job-plan.ts';
import { normalizeAddress } from '../lib/store/address.ts';
import { CLIENT_SETTINGS, type Flags, PLUGIN_SETTINGS, readSettings } from '../runtime/settings.ts';
import { addFlags, flagsOf } from './flags.ts';

const AND = '--and';

export interface JobArguments {
  spec: Spec;
  /** The command's own flags. */
  flags: Flags;
  analyses: readonly Analysis[];
  /** Those of --plugins, and those that were named in place of an analysis. */
  plugins: string[];
  /** Some analysis is installed only on the mesh, so the job cannot be planned here. */
  isForeign: boolean;
}

export interface JobCommand {
  name: string;
  summary: string;
  own: OptionSpecs;
  /** It always talks to a mesh. */
  isRemote?: boolean;
}

export async function readJobArguments(about: JobCommand, argv: string[]): Promise<JobArguments> {
  const segments: string[][] = [[]];
  for (const argument of argv) {
    if (argument === AND) segments.push([]);
    else segments.at(-1)?.push(argument);
  }
  const early = segments.map((segment) => firstLook(about, segment));
  const earlyFlags: Flags = Object.assign({}, ...early.map(({ flags }) => flags));
  const pluginFiles = early.flatMap(({ name = '' }) => (isPluginPath(name) ? [name] : []));
  const plugins = [...(readSettings(PLUGIN_SETTINGS, earlyFlags).plugins ?? []), ...pluginFiles];
  let analyses = await loadAnalyses(plugins);
  const names = await Promise.all(
    early.map(async ({ name = '' }) => (isPluginPath(name) ? (await loadPlugin(name)).name : name)),
  );
  const isKnown = (name: string): boolean => name === '' || analyses.some((analysis) => analysis.name === name);
  const isForeign = Boolean(about.isRemote || earlyFlags.server) && !names.every(isKnown);
  if (isForeign) analyses = [...analyses, ...(await installedOnMesh(earlyFlags)).filter(({ name }) => !isKnown(name))];

  const ownNames = Object.keys(about.own).map(flagName);
  const flags: Flags = {};
  const shared: Flags = {};
  const inputs: string[] = [];
  const [first, ...also] = segments.map((segment, index): OutputSpec => {
    const command = jobCommand(about, analyses, { named: names[index], needsInputs: index === 0 }).parse(segment, {
      from: 'user',
    });
    const { output = '', ...given } = flagsOf(command);
    const options: Flags = {};
    for (const [name, text] of Object.entries(given)) {
      if (ownNames.includes(name)) flags[name] = text;
      else if (
        isShared(
          name,
          analyses.find((each) => each.name === names[index]),
        )
      )
        shared[name] = text;
      else options[name] = text;
    }
    inputs.push(...command.args.slice(1));
    return { analysis: names[index] as string, options, output };
  }) as [OutputSpec, ...OutputSpec[]];
  const spec = { ...first, inputs, options: { ...shared, ...first.options }, also };
  return { spec, flags, analyses, plugins, isForeign };
}

/** A flag for the whole job, wherever on the line it stands. */
function isShared(flag: string, analysis: Analysis | undefined): boolean {
  const isOwn = (key: string): boolean => key in RESULT_OPTIONS || key in (analysis?.options ?? {});
  return Object.keys(COMMON_OPTIONS).some((key) => flagName(key) === flag && !isOwn(key));
}

function baseCommand({ name, summary, own }: JobCommand): Command {
  const command = new Command(`bucketmill ${name}`)
    .description(summary)
    .exitOverride()
    .showHelpAfterError('(see --help)');
  command.option('-o, --output <FILE>', 'a path, an s3:// address, or - for standard output');
  addFlags(command, own);
  return command;
}

/** Finds the analysis's name, and the flags that say where to look for it. */
function firstLook(about: JobCommand, segment: string[]): { name?: string; flags: Flags } {
  const command = baseCommand(about);
  addFlags(command, COMMON_OPTIONS);
  for (const { options } of ANALYSES) addFlags(command, options);
  const { operands, unknown } = command.parseOptions(segment);
  return { name: operands[0] ?? unknown.find((argument) => !argument.startsWith('-')), flags: flagsOf(command) };
}

/** Takes every analysis's flags, so that a misplaced one gets a plain answer, and shows those of the one named. */
function jobCommand(
  about: JobCommand,
  analyses: readonly Analysis[],
  part: { named?: string; needsInputs: boolean },
): Command {
  const named = analyses.find(({ name }) => name === part.named);
  const command = baseCommand(about)
    .argument('<analysis>')
    .argument(part.needsInputs ? '<input...>' : '[input...]');
  command.option(`${AND} <analysis>`, 'another result from the same pass, followed by its own flags and -o');
  if (named) addFlags(command, named.options, { group: `Flags of ${named.name}:` });
  addFlags(command, named ? filtersFor(named) : FILTER_OPTIONS, {
    group: named?.reads === 'articles' ? 'Filters:' : 'Filters for web archives:',
  });
  addFlags(command, FILTER_OPTIONS, { isHidden: true });
  addFlags(command, COMMON_OPTIONS, { group: 'Flags of every job:' });
  for (const analysis of analyses) addFlags(command, analysis.options, { isHidden: true });

  const list = analyses.map(({ name, summary }) => `  ${name.padEnd(17)}${summary}`).join('\n');
  const text = named
    ? `${named.summary}.\nResult: ${named.result}.`
    : `Analyses (add --help after one for its flags; the path of a plugin serves too):\n${list}`;
  const example = (named ?? analyses[0])?.example.replace(' run ', ` ${about.name} `);
  return command.addHelpText('after', `\n${text}\n\nExample:\n  ${example}`);
}

/** Stand-ins that know only their flags. The mesh checks the values. */
async function installedOnMesh(flags: Flags): Promise<Analysis[]> {
  const session = await (await import('../runtime/session.ts')).connectToMesh(readSettings(CLIENT_SETTINGS, flags));
  const { analyses } = await session.client.listAnalyses({}).finally(session.close);
  return analyses.map(({ name, summary, result, example, options }) => {
    const specs = options.map(({ name, valueHint, description }) => [
      name,
      option.custom(valueHint, description, String),
    ]);
    return defineAnalysis({
      name,
      summary,
      result,
      example,
      reads: 'records',
      options: Object.fromEntries(specs),
      plan: () => ({ columns: [], map() {} }),
    });
  });
}

/** Checks the spec as far as can be done here, and makes its paths absolute. */
export function checkedSpec({ spec, analyses, isForeign }: JobArguments): Spec {
  if (!isForeign) return planJob(spec, analyses).spec;
  const placed = <Part extends OutputSpec>(part: Part): Part => ({
    ...part,
    output: part.output === '' || part.output === '-' ? '' : normalizeAddress(part.output),
  });
  return { ...placed(spec), inputs: normalizeInputs(spec.inputs), also: spec.also?.map(placed) };
}
