import { extname } from 'node:path';
import { MillError, messageOf } from '../errors.ts';
import { parseAddress } from '../store/address.ts';
import type { S3Settings } from '../store/stores.ts';
import type { Analysis, FormatName, Plan } from './analysis.ts';
import { COMMON_OPTIONS, type CommonOptions, FORMAT_NAMES, type ListingOptions } from './common-options.ts';
import { normalizeInput } from './inputs.ts';
import { flagName, parseOptions } from './options.ts';

const MAX_INPUTS = 20_000;

export interface Spec {
  analysis: string;
  inputs: string[];
  options: Record<string, string>;
  output: string;
}

/** A spec that has been checked, with everything that follows from it. */
export interface JobPlan {
  /** With absolute paths and one spelling for each option. */
  spec: Spec;
  analysis: Analysis;
  plan: Plan<unknown>;
  options: CommonOptions;
  format: FormatName;
  isGzipped: boolean;
  /** The analysis runs a pattern of the user's, which may take for ever. */
  hasRegex: boolean;
}

/** Refuses a bad spec with the name of the field at fault. */
export function planJob(given: Spec, analyses: readonly Analysis[]): JobPlan {
  const analysis = analyses.find(({ name }) => name === given.analysis);
  if (!analysis) {
    const known = analyses.map(({ name }) => name).join(', ');
    throw refusal('analysis', `${JSON.stringify(given.analysis)} is not an analysis; choose from ${known}`);
  }
  const texts = normalizeOptions(given.options, analysis);
  const fieldName = (flag: string): string => `spec.options.${flag}`;
  const options = parseOptions(COMMON_OPTIONS, texts, fieldName);
  if (options.baseUrl) texts['base-url'] = options.baseUrl;
  if ((options.keepDomains || options.skipDomains) && analysis.reads !== 'pages' && analysis.reads !== 'records') {
    const flag = options.keepDomains ? 'keep-domains' : 'skip-domains';
    throw refusal(`options.${flag}`, `applies to web archives, which ${analysis.name} does not read`);
  }
  const values = parseOptions(analysis.options, texts, fieldName);
  const plan = inField('options', () => analysis.plan(values)) as Plan<unknown>;
  const output = inField('output', () => normalizeOutput(given.output, plan));
  const spec = { analysis: analysis.name, inputs: normalizeInputs(given.inputs), options: texts, output };
  const hasRegex = Object.values(values).some((value) => value instanceof RegExp);
  return {
    spec,
    analysis,
    plan,
    options,
    hasRegex,
    ...chooseFormat({ output, analysis, plan, chosen: options.format }),
  };
}

export function inputSettings(options: ListingOptions): S3Settings {
  const { inputEndpoint: endpoint, inputRegion: region, inputProfile: profile } = options;
  return { endpoint, region, profile, isUnsigned: options.unsigned, isRequesterPays: options.requesterPays };
}

export function outputSettings(options: CommonOptions): S3Settings {
  return { endpoint: options.outputEndpoint, region: options.outputRegion, profile: options.outputProfile };
}

export function normalizeInputs(inputs: string[]): string[] {
  if (inputs.length === 0) throw refusal('inputs', 'name at least one file, folder, glob or address');
  if (inputs.length > MAX_INPUTS) throw refusal('inputs', `at most ${MAX_INPUTS}; put more in an @list`);
  return inputs.map((input, index) => inField(`inputs[${index}]`, () => normalizeInput(input)));
}

function normalizeOptions(given: Record<string, string>, analysis: Analysis): Record<string, string> {
  const own = Object.keys(analysis.options).map(flagName);
  const known = [...own, ...Object.keys(COMMON_OPTIONS).map(flagName)];
  const entries = Object.entries(given).map(([name, text]) => {
    const flag = flagName(name.replace(/^--/, '').replaceAll('_', '-'));
    if (known.includes(flag)) return [flag, text];
    const hint = own.length > 0 ? `; its own are ${own.join(', ')}` : '';
    throw refusal(`options.${name}`, `is not an option of ${analysis.name}${hint}`);
  });
  return Object.fromEntries(entries);
}

function normalizeOutput(output: string, plan: Plan<unknown>): string {
  if (output === '' || output === '-') {
    if (plan.folder) throw new Error('name the folder or S3 prefix that the files go into');
    return '';
  }
  const { kind, root, key } = parseAddress(output);
  if (kind === 'http') throw new Error('must be a path or an s3:// address');
  const isFolder = key === '' || key.endsWith('/');
  if (plan.folder) return root + key + (isFolder ? '' : '/');
  if (isFolder) throw new Error(`${output} is a folder; name a file in it`);
  return root + key;
}

function chooseFormat(job: { output: string; analysis: Analysis; plan: Plan<unknown>; chosen?: FormatName }): {
  format: FormatName;
  isGzipped: boolean;
} {
  const { output, analysis, chosen } = job;
  if (job.plan.folder) {
    if (chosen) throw refusal('options.format', `${analysis.name} has a format of its own`);
    return { format: 'jsonl', isGzipped: false };
  }
  const allowed = analysis.formats ?? FORMAT_NAMES;
  const isGzipped = /\.gz$/i.test(output);
  const extension = extname(isGzipped ? output.slice(0, -3) : output).toLowerCase();
  const named = extension === '.ndjson' ? 'jsonl' : FORMAT_NAMES.find((name) => extension === `.${name}`);
  const format = chosen ?? named ?? (output === '' ? allowed[0] : undefined);
  if (!format) {
    throw refusal('output', `cannot tell a format from ${output}; end it in .${allowed.join(', .')} or pass --format`);
  }
  if (!allowed.includes(format)) {
    throw refusal(chosen ? 'options.format' : 'output', `${analysis.name} is written as ${allowed.join(' or ')}`);
  }
  return { format, isGzipped };
}

function refusal(field: string, problem: string): MillError {
  return new MillError('usage', `spec.${field}: ${problem}`);
}

function inField<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw refusal(field, messageOf(error));
  }
}
