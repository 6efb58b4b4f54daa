// Reads `<analysis> <input>... [flags] [--and <analysis> [flags]]...`. Which flags there are depends on the analyses.

import { ANALYSES } from '../analyses/catalog.ts';
import { isPluginPath, loadAnalyses, loadPlugin } from '../analyses/plugins.ts';
import { type Analysis, defineAnalysis } from '../core/analysis/analysis.ts';
import { flagName, option } from '../core/analysis/options.ts';
import { COMMON_OPTIONS, RESULT_OPTIONS } from '../core/job/common-options.ts';
import { normalizeInputs, type OutputSpec, planJob, type Spec } from '../core/job/job-plan.ts';
import { normalizeAddress } from '../lib/store/address.ts';
import { divertStandardOutput } from '../lib/util/standard-output.ts';
import { withListsExpanded } from '../runtime/list-arguments.ts';
import { refusePipesForMesh, withStandardInputNamed } from '../runtime/piped-inputs.ts';
import { CLIENT_SETTINGS, type Flags, PLUGIN_SETTINGS, readSettings } from '../runtime/settings.ts';
import type { JobCommand } from './command-table.ts';
import { flagsOf, OUTPUT_FLAG, parseArguments, parserOf, type Question, questionIn } from './flags.ts';
import type { Help } from './help.ts';
import { refuseInputAsAnalysis, unknownAnalysis } from './hints.ts';
import { jobHelp } from './job-help.ts';

const AND = '--and';

export interface JobArguments {
  spec: Spec;
  /** The command's own flags. */
  flags: Flags;
  analyses: readonly Analysis[];
  /** Those of --plugins, and those that were named in place of an analysis. */
  plugins: string[];
  isForMesh: boolean;
  /** Some analysis is installed only on the mesh, so the job cannot be planned here. */
  isForeign: boolean;
}

export async function readJobArguments(
  commandName: string,
  command: JobCommand,
  argv: string[],
): Promise<JobArguments | { question: Question; help: Help }> {
  const segments: string[][] = [[]];
  for (const argument of argv) {
    if (argument === AND) segments.push([]);
    else segments.at(-1)?.push(argument);
  }
  const early = segments.map((segment) => firstLook(commandName, command, segment));
  if (early[0]?.name) refuseInputAsAnalysis(commandName, early[0].name, argv);
  const earlyFlags: Flags = Object.assign({}, ...early.map(({ flags }) => flags));
  const isForMesh = Boolean(command.isRemote || earlyFlags.server);
  const { names, ...found } = await findAnalyses(
    early.map(({ name = '' }) => name),
    { flags: earlyFlags, isForMesh },
  );
  const { analyses } = found;

  const ownNames = Object.keys(command.flags).map(flagName);
  const flags: Flags = {};
  const shared: Flags = {};
  const inputs: string[] = [];
  const outputs: OutputSpec[] = [];
  for (const [index, segment] of segments.entries()) {
    const name = names[index] as string;
    const named = analyses.find((each) => each.name === name);
    const typed = early[index]?.name ?? '';
    if (name !== '' && !named) throw unknownAnalysis(name, analyses);
    // It takes every analysis's flags, so that a misplaced one gets a plain answer.
    const flagSets = [
      OUTPUT_FLAG,
      command.flags,
      named?.options ?? {},
      COMMON_OPTIONS,
      ...analyses.map(({ options }) => options),
    ];
    const question = questionIn(parserOf(commandName, ...flagSets).parseOptions(segment).unknown);
    if (question)
      return {
        question,
        help: jobHelp({ name: commandName, command, analyses, named, typed, isFull: question === 'help-all' }),
      };
    const parser = parserOf(`${commandName} ${typed}`.trim(), ...flagSets)
      .argument('<analysis>')
      .argument(index === 0 && !questionIn(argv) ? '<input...>' : '[input...]');
    parseArguments(parser, segment);
    const { output = '', ...given } = flagsOf(parser);
    const options: Flags = {};
    for (const [flag, text] of Object.entries(given)) {
      if (ownNames.includes(flag)) flags[flag] = text;
      else (isShared(flag, named) ? shared : options)[flag] = text;
    }
    inputs.push(...parser.args.slice(1).map(withStandardInputNamed));
    outputs.push({ analysis: name, options, output });
  }
  const [first, ...also] = outputs as [OutputSpec, ...OutputSpec[]];
  const spec = { ...first, inputs, options: { ...shared, ...first.options }, also };
  return { ...found, spec: withListsExpanded(spec, analyses), flags, isForMesh };
}

/** `given` are names, or the paths of plugins. */
async function findAnalyses(given: string[], { flags, isForMesh }: { flags: Flags; isForMesh: boolean }) {
  const plugins = [...(readSettings(PLUGIN_SETTINGS, flags).plugins ?? []), ...given.filter(isPluginPath)];
  if (plugins.length > 0) divertStandardOutput();
  const here = await loadAnalyses(plugins);
  const names = await Promise.all(
    given.map(async (name) => (isPluginPath(name) ? (await loadPlugin(name)).name : name)),
  );
  const isKnown = (name: string): boolean => name === '' || here.some((analysis) => analysis.name === name);
  const isForeign = isForMesh && !names.every(isKnown);
  const foreign = isForeign ? (await installedOnMesh(flags)).filter(({ name }) => !isKnown(name)) : [];
  return { plugins, names, isForeign, analyses: [...here, ...foreign] };
}

/** A flag for the whole job, wherever on the line it stands. */
function isShared(flag: string, analysis: Analysis | undefined): boolean {
  const isOwn = (key: string): boolean => key in RESULT_OPTIONS || key in (analysis?.options ?? {});
  return Object.keys(COMMON_OPTIONS).some((key) => flagName(key) === flag && !isOwn(key));
}

/** Finds the analysis's name, and the flags that say where to look for it. */
function firstLook(commandName: string, command: JobCommand, segment: string[]): { name?: string; flags: Flags } {
  const builtIn = ANALYSES.map(({ options }) => options);
  const parser = parserOf(commandName, OUTPUT_FLAG, command.flags, COMMON_OPTIONS, ...builtIn);
  const { operands, unknown } = parser.parseOptions(segment);
  return { name: operands[0] ?? unknown.find((argument) => !argument.startsWith('-')), flags: flagsOf(parser) };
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
export function checkedSpec({ spec, analyses, isForMesh, isForeign }: JobArguments): Spec {
  if (isForMesh) refusePipesForMesh(normalizeInputs(spec.inputs));
  if (!isForeign) return planJob(spec, analyses).spec;
  const placed = <Part extends OutputSpec>(part: Part): Part => ({
    ...part,
    output: part.output === '' || part.output === '-' ? '' : normalizeAddress(part.output),
  });
  return { ...placed(spec), inputs: normalizeInputs(spec.inputs), also: spec.also?.map(placed) };
}
