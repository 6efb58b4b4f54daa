// Every command, for parsing, help and completion. Its code is loaded only when it is chosen.
import { type OptionSpecs, option, withDefault } from '../core/analysis/options.ts';
import { LISTING_OPTIONS, OUTPUT_OPTIONS } from '../core/job/common-options.ts';
import { ROLES } from '../lib/queue/routing.ts';
import {
  CLIENT_SETTINGS,
  DOCTOR_SETTINGS,
  ESTIMATE_SETTINGS,
  type Flags,
  PLUGIN_SETTINGS,
  REPORT_SETTINGS,
  RUN_SETTINGS,
  SERVE_SETTINGS,
  UP_SETTINGS,
} from '../runtime/settings.ts';
import { OUTPUT_FLAG } from './flags.ts';
import type { JobArguments } from './job-arguments.ts';

interface About {
  summary: string;
  flags: OptionSpecs;
  /** The keys of the flags that --help shows. Left out, it shows all. */
  usual?: string[];
}

export interface PlainCommand extends About {
  /** Such as `<job>`. */
  operand?: string;
  /** What the operand may be. */
  choices?: readonly string[];
  example: string;
  load(): Promise<(operands: string[], flags: Flags) => Promise<number>>;
}

/** It takes `<analysis> <input...>`, and the flags of the analyses that it names. */
export interface JobCommand extends About {
  /** It always talks to a mesh. */
  isRemote?: boolean;
  loadForJob(): Promise<(given: JobArguments) => Promise<number>>;
}

export const JOBS_FLAGS = {
  limit: withDefault(option.count('how many'), '20'),
  state: option.choice(['running', 'succeeded', 'failed', 'cancelled'], 'only jobs in this state'),
  search: option.text('WORDS', 'only jobs with these words in their id, analysis, inputs, flags, output or error'),
};

export const NEW_PLUGIN_FLAGS = {
  reads: withDefault(
    option.choice(['pages', 'records', 'articles', 'rows', 'lines'] as const, 'what it is given'),
    'pages',
  ),
};

const JSON_FLAG = { json: option.switch('print JSON') };
const TRIAL_FLAGS = { ...JSON_FLAG, workers: RUN_SETTINGS.workers, ...PLUGIN_SETTINGS, ...CLIENT_SETTINGS };
const USUAL_FOR_A_MESH = ['host', 'port', 'pagePort', 'nats', 'workDir', 'plugins', 'workers', 'memory'];

const jobs = () => import('./commands/jobs.ts');
const run = () => import('./commands/run.ts');
const trials = () => import('./commands/trials.ts');

export const COMMANDS: Record<string, PlainCommand | JobCommand> = {
  run: {
    summary: 'Run a job on this machine, or with --server on a mesh',
    flags: { ...RUN_SETTINGS, ...CLIENT_SETTINGS },
    usual: ['report', 'quiet', 'workers', 'server'],
    loadForJob: async () => (await run()).run,
  },
  preview: {
    summary: 'Show the rows that the start of the inputs gives',
    flags: TRIAL_FLAGS,
    usual: ['json', 'server'],
    loadForJob: async () => (await trials()).preview,
  },
  estimate: {
    summary: "Time a sample, and give the whole job's time and cost",
    flags: { ...ESTIMATE_SETTINGS, ...TRIAL_FLAGS },
    usual: ['cores', 'json', 'server'],
    loadForJob: async () => (await trials()).estimate,
  },
  ls: {
    operand: '<input...>',
    summary: 'List the objects that the inputs match',
    example: "bucketmill ls 's3://logs/events/2015/{01..03}/**/data.txt'",
    flags: { long: option.switch('put the size in bytes, and a tab, before each address'), ...LISTING_OPTIONS },
    load: async () => (await import('./commands/ls.ts')).ls,
  },
  analyses: {
    summary: 'Describe the analyses and their flags',
    example: 'bucketmill analyses',
    flags: { ...JSON_FLAG, ...PLUGIN_SETTINGS, ...CLIENT_SETTINGS },
    load: async () => (await import('./commands/analyses.ts')).analyses,
  },
  'new-plugin': {
    operand: '<name>',
    summary: 'Write NAME.ts, a small analysis to make your own',
    example: 'bucketmill new-plugin title-words',
    flags: NEW_PLUGIN_FLAGS,
    load: async () => (await import('./commands/new-plugin.ts')).newPlugin,
  },
  doctor: {
    operand: '[input...]',
    summary: 'Check this machine, and any store or mesh that you name',
    example: 'bucketmill doctor s3://crawl/ -o s3://results/top.csv --nats nats://10.0.0.5:4222',
    flags: { ...OUTPUT_FLAG, ...DOCTOR_SETTINGS, ...LISTING_OPTIONS, ...OUTPUT_OPTIONS },
    usual: ['output', 'workDir', 'nats', 'server', 'unsigned', 'inputEndpoint', 'inputProfile'],
    load: async () => (await import('./commands/doctor.ts')).doctor,
  },
  up: {
    summary: 'Start a mesh on this machine: nats-server and five services',
    example: 'bucketmill up --port 50051 --work-dir /data/mill --parsers 2',
    flags: UP_SETTINGS,
    usual: [...USUAL_FOR_A_MESH, 'parsers', 'traceUrl', 'logLevel'],
    load: async () => (await import('./commands/up.ts')).up,
  },
  serve: {
    operand: `<${ROLES.join('|')}>`,
    choices: ROLES,
    summary: 'Run one service; each flag may be a BUCKETMILL_* variable',
    example: 'BUCKETMILL_NATS=nats://10.0.0.5:4222 bucketmill serve parser',
    flags: SERVE_SETTINGS,
    usual: [...USUAL_FOR_A_MESH, 'allowRead', 'allowWrite', 'logLevel'],
    load: async () => (await import('./commands/serve.ts')).serve,
  },
  submit: {
    summary: "Start a job on a mesh, and print the job's id",
    flags: {
      requestId: option.text('ID', 'makes a retry safe: the same id gives the same job'),
      ...JSON_FLAG,
      ...CLIENT_SETTINGS,
    },
    usual: ['requestId', 'json', 'server'],
    isRemote: true,
    loadForJob: async () => (await jobs()).submit,
  },
  jobs: {
    summary: "List a mesh's jobs, newest first",
    example: 'bucketmill jobs --state failed --limit 5',
    flags: { ...JOBS_FLAGS, ...JSON_FLAG, ...CLIENT_SETTINGS },
    load: async () => (await jobs()).jobs,
  },
  status: {
    operand: '<job>',
    summary: 'Show how a job stands',
    example: 'bucketmill status 20261220-101500123-4f9c01ab --json',
    flags: { ...JSON_FLAG, ...REPORT_SETTINGS, ...CLIENT_SETTINGS },
    load: async () => (await jobs()).status,
  },
  watch: {
    operand: '<job>',
    summary: 'Follow a job to its end, and exit 0 if it succeeds',
    example: 'bucketmill watch 4f9c',
    flags: { ...REPORT_SETTINGS, ...CLIENT_SETTINGS },
    load: async () => (await jobs()).watch,
  },
  result: {
    operand: '<job>',
    summary: "Write a job's result to standard output",
    example: 'bucketmill result 4f9c > top.csv',
    flags: CLIENT_SETTINGS,
    load: async () => (await jobs()).result,
  },
  cancel: {
    operand: '<job>',
    summary: 'Stop a job',
    example: 'bucketmill cancel 4f9c',
    flags: CLIENT_SETTINGS,
    load: async () => (await jobs()).cancel,
  },
  resume: {
    operand: '<job>',
    summary: 'Redo only what a failed or cancelled job is missing',
    example: 'bucketmill resume 4f9c',
    flags: { ...RUN_SETTINGS, ...CLIENT_SETTINGS },
    usual: ['workDir', 'plugins', 'report', 'quiet', 'server'],
    load: async () => (await run()).resume,
  },
  completion: {
    operand: '<bash|zsh|fish>',
    choices: ['bash', 'zsh', 'fish'],
    summary: 'Print the script that completes commands and flags',
    example: 'source <(bucketmill completion bash)',
    flags: {},
    load: async () => (await import('./commands/completion.ts')).completion,
  },
};

export function commandNamed(name: string): PlainCommand | JobCommand | undefined {
  return Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
}
