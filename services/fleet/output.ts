import { printable } from '../lib/text/printable.ts';

/** Logs quote crawled text, which must not be able to drive a terminal. */
const safe = (text: string): string => `${text.split('\n').map(printable).join('\n')}\n`;

/** What a command has found. */
export function print(text: string): void {
  process.stdout.write(safe(text));
}

/** Progress and errors. */
export function say(text: string): void {
  process.stderr.write(safe(text));
}
