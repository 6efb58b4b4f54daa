// Hints for the flags and habits that people bring from other tools.
import { fstatSync } from 'node:fs';

const MEANT: [RegExp, string][] = [
  [/^(c|q|sql)$/, 'query'],
  [/^(from|to|since|until|after|before)$/, 'keep-dates'],
  [/^i$/, 'ignore-case'],
  [/^n$/, 'limit'],
];

function meantFlag(given: string, known: string[]): string | undefined {
  const candidates = [MEANT.find(([pattern]) => pattern.test(given))?.[1], `keep-${given}`, `keep-${given}s`];
  return candidates.find((name) => name && known.includes(name));
}

function hasPipedInput(): boolean {
  try {
    return fstatSync(0).isFIFO() || fstatSync(0).isFile();
  } catch {
    return false;
  }
}

function hintFor(error: string, { known, argv }: { known: string[]; argv: string[] }): string | undefined {
  if (error.includes("argument 'input'")) {
    if (argv.some((word) => /\bfrom\s+('|read_)/i.test(word))) return 'Name the file after sql, and write FROM rows.';
    return hasPipedInput() ? 'Write - to read standard input.' : undefined;
  }
  const given = /unknown option '-+([\w-]+)/.exec(error)?.[1] ?? '';
  if (/^(watch|wait|follow)$/.test(given) && known.includes('request-id'))
    return 'To wait for the job, use run with --server.';
  const meant = meantFlag(given, known);
  return meant && `Did you mean --${meant}?`;
}

/** `error` is the parser's message, whose own guess is replaced by a better one. */
export function withFlagHint(error: string, line: { known: string[]; argv: string[] }): string {
  const hint = hintFor(error, line);
  return hint ? `${error.split('\n')[0]}\n(${hint})\n` : error;
}
