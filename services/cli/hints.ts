// One hint for each common slip on the command line.
import { existsSync, statSync } from 'node:fs';
import { extname } from 'node:path';
import { ANALYSES } from '../analyses/catalog.ts';
import { isPluginPath } from '../analyses/plugins.ts';
import type { Analysis } from '../core/analysis/analysis.ts';
import { noSuchAnalysis } from '../core/job/job-plan.ts';
import { MillError } from '../lib/errors.ts';
import { nearest } from '../lib/text/nearest.ts';
import { COMMANDS } from './command-table.ts';
import { shellWord } from './display/terminal.ts';

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

/** Words that no spelling leads to the right name. */
const COMMAND_FOR = new Map(Object.entries({ list: 'jobs', ps: 'jobs', logs: 'status', query: 'sql', start: 'up' }));
const ANALYSIS_FOR = new Map(
  Object.entries({ text: 'pages', query: 'sql', types: 'sql', index: 'cdxj', search: 'grep' }),
);

const isBuiltIn = (word: string): boolean => ANALYSES.some(({ name }) => name === word);

/** An address with a password in it is not echoed. */
function tryThis(words: string[]): string {
  const shown = words.map((word) => shellWord(word.replace(/(?<=:\/\/)[^/]*:.*@/, '')));
  return `try: bucketmill ${shown.join(' ')}`;
}

export function unknownCommand(name: string, argv: string[]): MillError {
  const isAnalysis = isBuiltIn(name) || SOURCE_FILE.test(name);
  if (isAnalysis)
    return new MillError('usage', `${name} is an analysis, not a command; ${tryThis(['run', name, ...argv])}`);
  const meant =
    COMMAND_FOR.get(name) ?? nearest(name, [...Object.keys(COMMANDS), ...ANALYSES.map((analysis) => analysis.name)]);
  const hint = meant ? `did you mean ${isBuiltIn(meant) ? 'run ' : ''}${meant}?` : 'see bucketmill --help';
  return new MillError('usage', `unknown command ${JSON.stringify(name)}; ${hint}`);
}

export function unknownAnalysis(name: string, analyses: readonly Analysis[]): MillError {
  const meant = existsSync(`${name}.ts`) ? `./${name}.ts` : ANALYSIS_FOR.get(name);
  const hinted = `${JSON.stringify(name)} is not an analysis; did you mean ${meant}?`;
  return new MillError('usage', meant ? hinted : noSuchAnalysis(name, analyses));
}

function seemsAnInput(word: string): boolean {
  if (isBuiltIn(word) || SOURCE_FILE.test(word)) return false;
  if (word === '-' || /^@|[:*]/.test(word) || extname(word) !== '') return true;
  try {
    return isPluginPath(word) && !statSync(word).isFile();
  } catch {
    return true;
  }
}

/** `first` is the word that stands where the analysis should. */
export function refuseInputAsAnalysis(command: string, first: string, argv: string[]): void {
  const isValue = (index: number): boolean => /^--?[a-z]/.test(argv[index - 1] ?? '');
  const at = argv.findIndex(
    (word, index) => index > argv.indexOf(first) && !isValue(index) && (isBuiltIn(word) || SOURCE_FILE.test(word)),
  );
  const isSwappedFolder = at >= 0 && !isBuiltIn(first) && !isPluginPath(first) && isFolder(first);
  if (!seemsAnInput(first) && !isSwappedFolder) return;
  const guess = /\.(jsonl?|csv|tsv|parquet|log)\b/i.test(first)
    ? ['sql', ...argv, '--query', 'FROM rows']
    : ['domains', ...argv];
  const words = at < 0 ? guess : [argv[at] as string, ...argv.toSpliced(at, 1)];
  const problem = at < 0 ? 'name an analysis before the inputs' : 'the analysis goes before the inputs';
  throw new MillError('usage', `${problem}; ${tryThis([command, ...words])}`);
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}
