// One hint for each common slip on the command line.
import { statSync } from 'node:fs';
import { extname } from 'node:path';
import { ANALYSES } from '../analyses/catalog.ts';
import { isPluginPath } from '../analyses/plugins.ts';
import { MillError } from '../lib/errors.ts';
import { nearest } from '../lib/text/nearest.ts';
import { COMMANDS } from './command-table.ts';
import { shellWord } from './display/terminal.ts';

const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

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
  const meant = nearest(name, [...Object.keys(COMMANDS), ...ANALYSES.map((analysis) => analysis.name)]);
  const hint = meant ? `did you mean ${isBuiltIn(meant) ? 'run ' : ''}${meant}?` : 'see bucketmill --help';
  return new MillError('usage', `unknown command ${JSON.stringify(name)}; ${hint}`);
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
  const words = at < 0 ? ['domains', ...argv] : [argv[at] as string, ...argv.toSpliced(at, 1)];
  const problem = at < 0 ? 'name an analysis before the inputs' : 'the analysis goes before the inputs';
  throw new MillError('usage', `${problem}; ${tryThis([command, ...words])}`);
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}
