import { printable } from '../../lib/text/printable.ts';
import { writeStandardOutput } from '../../lib/util/standard-output.ts';

export const EXIT_INTERRUPTED = 130;

/** A line for the person, on standard error. */
export function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** Output for programs, on standard output. */
export function print(data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => writeStandardOutput(data, (error) => (error ? reject(error) : resolve())));
}

/** Of standard output. What goes to a file or a pipe is never cut. */
export function terminalWidth(): number {
  return process.stdout.isTTY ? process.stdout.columns || 80 : Number.POSITIVE_INFINITY;
}

/** Lines of at most `width` characters, broken between words. */
export function wrap(words: string | string[], width: number): string[] {
  const lines: string[] = [];
  for (const word of typeof words === 'string' ? words.split(/\s+/) : words) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** As a shell must be given it. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
