import type { OpenRequest, S3Settings } from '../../lib/store/stores.ts';
import { nearest } from '../../lib/text/nearest.ts';
import type { Analysis, Plan } from '../analysis/analysis.ts';
import { withRejectedColumn } from '../analysis/funnel.ts';
import { flagName, type OptionSpecs, parseOptions } from '../analysis/options.ts';
import { COMMON_OPTIONS, type CommonOptions, type ListingOptions, RESULT_OPTIONS } from './common-options.ts';
import { FILTER_OPTIONS } from './filter-options.ts';
import { normalizeInput } from './inputs.ts';
import { entriesFor, isSet, type Lists, SET_OPTIONS, StoredList } from './list-files.ts';
import { inField, type OutputPlan, planOutput, refusal } from './output-plan.ts';

const MAX_INPUTS = 20_000;
/** Each takes a hash table and a file in every parse task. */
const MAX_OUTPUTS = 8;

/** Enough of the inputs to learn their columns from. */
export const SAMPLE = { maxFiles: 1, maxDocs: 1000 };

export interface OutputSpec {
  analysis: string;
  options: Record<string, string>;
  output: string;
}

export interface Spec extends OutputSpec {
  inputs: string[];
  also?: OutputSpec[];
}

/** A spec that has been checked, with everything that follows from it. */
export interface JobPlan {
  /** With absolute paths and one spelling for each option. */
  spec: Spec;
  options: CommonOptions;
  /** What the first analysis reads. The others read the same, except that pages and records go together. */
  reads: Analysis['reads'];
  /** The first is the one that `ReadResult` gives, and is put in place last. */
  outputs: [OutputPlan, ...OutputPlan[]];
  /** An analysis or a filter runs a pattern of the user's, which may take for ever. */
  hasRegex: boolean;
}

export function readsArchives({ reads }: Pick<Analysis, 'reads'>): boolean {
  return reads === 'pages' || reads === 'records';
}

/** The filters that apply to what an analysis reads. */
export function filtersFor(analysis: Pick<Analysis, 'reads'>): OptionSpecs {
  const { keepDates, skipDates } = FILTER_OPTIONS;
  if (analysis.reads === 'articles') return { keepDates, skipDates };
  return readsArchives(analysis) ? FILTER_OPTIONS : {};
}

/** What any of the job's outputs, or its filters, will ask of an item. */
export function needsOf({ outputs, options }: JobPlan): string[] {
  const needs = outputs.flatMap(({ plan }) => plan.needs ?? []);
  return [...new Set(options.keepDetectedTypes || options.skipDetectedTypes ? [...needs, 'type'] : needs)];
}

export function pluginVersionsOf({ outputs }: JobPlan): Record<string, string> {
  return Object.fromEntries(outputs.flatMap(({ analysis: { name, version } }) => (version ? [[name, version]] : [])));
}

/** Refuses a bad spec with the name of the field at fault. `findings` come from `inspectJob`. */
export function planJob(
  given: Spec,
  analyses: readonly Analysis[],
  findings: string[] = [],
  lists: Lists = [],
): JobPlan {
  const first = readOutputSpec(given, analyses, {
    field: 'spec',
    common: COMMON_OPTIONS,
    entries: entriesFor(0, lists),
  });
  const options = parseOptions(COMMON_OPTIONS, first.common, (flag) => `spec.options.${flag}`);
  for (const key of SET_OPTIONS) {
    const number = lists.findIndex((list) => isSet(list) && list.flag === flagName(key));
    if (number >= 0) options[key] = Object.assign(new StoredList(), { number });
  }
  const others = (given.also ?? []).map((spec, index) =>
    readOutputSpec(spec, analyses, {
      field: `spec.also[${index}]`,
      common: RESULT_OPTIONS,
      entries: entriesFor(index + 1, lists),
    }),
  );
  const asked = [first, ...others];
  if (asked.length > MAX_OUTPUTS) throw refusal('spec.also', `one pass gives at most ${MAX_OUTPUTS} results`);

  const outputs = asked.flatMap(({ spec, common, analysis: declared, values, field }, index) => {
    const plan = inField(`${field}.options`, () => declared.plan(values, findings[index])) as Plan<unknown>;
    const analysis = plan.reads ? { ...declared, reads: plan.reads } : declared;
    const own = parseOptions(RESULT_OPTIONS, common, (flag) => `${field}.options.${flag}`);
    const output = planOutput(
      { analysis, plan: withRejectedColumn(plan), options: { ...options, ...own }, url: spec.output },
      field,
    );
    if (index > 0 && output.url === '') throw refusal(`${field}.output`, `name a file for ${analysis.name}`);
    spec.output = output.url;
    const plain = { ...options, format: undefined, limit: undefined, partSize: undefined };
    return plan.beside
      ? [output, planOutput({ analysis, plan: plan.beside.plan, url: plan.beside.output, options: plain }, field)]
      : [output];
  }) as JobPlan['outputs'];
  const also = others.map(({ spec }) => spec);
  const spec = { ...first.spec, inputs: normalizeInputs(given.inputs), ...(also.length > 0 && { also }) };
  checkTogether(outputs, options, { areInspected: findings.length > 0 });
  const patterns = [options, ...asked.map(({ values }) => values)].flatMap(Object.values);
  const hasRegex = patterns.some((value) => value instanceof RegExp);
  const isSampled = outputs.every(({ plan }) => plan.select?.isSampled);
  return {
    spec,
    options: isSampled ? { ...options, ...SAMPLE } : options,
    reads: outputs[0].analysis.reads,
    outputs,
    hasRegex,
  };
}

/** Makes each analysis's slow checks. The findings are kept with the job, so that no worker repeats them. */
export async function inspectJob(
  { spec }: JobPlan,
  analyses: readonly Analysis[],
  lists: Lists = [],
): Promise<string[]> {
  const findings: string[] = [];
  for (const { analysis: name, options } of [spec, ...(spec.also ?? [])]) {
    const analysis = analyses.find((each) => each.name === name) as Analysis;
    findings.push(
      (await analysis.inspect?.(
        parseOptions(analysis.options, { ...options, ...entriesFor(findings.length, lists) }, String),
      )) ?? '',
    );
  }
  return findings;
}

export function noSuchAnalysis(given: string, analyses: readonly Analysis[]): string {
  const names = analyses.map(({ name }) => name);
  const meant = nearest(given.slice(0, 100), names);
  const hint = meant ? `did you mean ${meant}?` : `choose from ${names.join(', ')}`;
  return `${JSON.stringify(given)} is not an analysis; ${hint}`;
}

function readOutputSpec(
  given: OutputSpec,
  analyses: readonly Analysis[],
  where: { field: string; common: OptionSpecs; entries: Record<string, string> },
) {
  const { field, common } = where;
  const analysis = analyses.find(({ name }) => name === given.analysis);
  if (!analysis) throw refusal(`${field}.analysis`, noSuchAnalysis(given.analysis, analyses));
  const own = Object.keys(analysis.options).map(flagName);
  const specs = new Map(Object.entries({ ...common, ...analysis.options }).map(([key, spec]) => [flagName(key), spec]));
  const entries = Object.entries(given.options).map(([name, text]) => {
    const flag = flagName(name.replace(/^--/, '').replaceAll('_', '-'));
    const spec = specs.get(flag);
    const isAddress = spec?.isAddress || spec?.isInputAddress;
    if (spec) return [flag, isAddress ? inField(`${field}.options.${flag}`, () => spec.parse(text)) : text];
    const hint = own.length > 0 ? `; its own are ${own.join(', ')}` : '';
    throw refusal(`${field}.options.${name}`, `is not an option of ${analysis.name}${hint}`);
  });
  const options: Record<string, string> = Object.fromEntries(entries);
  const texts = { ...options, ...where.entries };
  const values = parseOptions(analysis.options, texts, (flag) => `${field}.options.${flag}`);
  const spec = { analysis: analysis.name, options, output: given.output };
  return {
    field,
    analysis,
    values,
    spec,
    common: Object.fromEntries(Object.entries(texts).filter(([flag]) => !own.includes(flag))),
  };
}

/** Until an analysis has been inspected, what it reads may not be known. */
function checkTogether(
  outputs: OutputPlan[],
  options: CommonOptions,
  { areInspected }: { areInspected: boolean },
): void {
  const twice = outputs.find(({ url }, index) => outputs.findIndex((other) => other.url === url) < index);
  if (twice) throw refusal('spec.also', `two results would both be written to ${twice.url}; give each its own`);
  const [first, ...others] = outputs.map(({ analysis }) => analysis).filter(({ inspect }) => areInspected || !inspect);
  if (!first) return;
  const odd = others.find((other) => (readsArchives(first) ? !readsArchives(other) : other.reads !== first.reads));
  if (odd) {
    const problem = `${first.name} reads ${first.reads} and ${odd.name} reads ${odd.reads}`;
    throw refusal('spec.also', `${problem}, so they cannot share a pass`);
  }
  const fitting = filtersFor(first);
  const filter = Object.keys(FILTER_OPTIONS).find((key) => options[key as keyof CommonOptions] && !(key in fitting));
  if (filter) {
    const advice = first.name === 'sql' ? 'this query does not read; use WHERE' : `${first.name} does not read`;
    throw refusal(`spec.options.${flagName(filter)}`, `applies to web archives, which ${advice}`);
  }
}

export function inputSettings(options: ListingOptions): S3Settings {
  const { inputEndpoint: endpoint, inputRegion: region, inputProfile: profile } = options;
  return { endpoint, region, profile, isUnsigned: options.unsigned, isRequesterPays: options.requesterPays };
}

export function inputAccess(options: ListingOptions): OpenRequest {
  return { s3: inputSettings(options), maxConnections: options.maxConnections };
}

export function outputSettings(options: CommonOptions): S3Settings {
  return { endpoint: options.outputEndpoint, region: options.outputRegion, profile: options.outputProfile };
}

export function normalizeInputs(inputs: string[]): string[] {
  if (inputs.length === 0) throw refusal('spec.inputs', 'name at least one file, folder, glob or address');
  if (inputs.length > MAX_INPUTS) throw refusal('spec.inputs', `at most ${MAX_INPUTS}; put more in an @list`);
  return inputs.map((input, index) => inField(`spec.inputs[${index}]`, () => normalizeInput(input)));
}
