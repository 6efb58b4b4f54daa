import type { OptionSpecs } from '../core/analysis/options.ts';
import { describeOptions } from '../core/job/describe.ts';
import { terminalWidth, wrap } from './display/terminal.ts';

const MAX_WIDTH = 100;
const MAX_TERM_WIDTH = 26;

export type Entry = [term: string, description: string];

export interface Help {
  usage: string;
  about: string[];
  example?: string;
  /** By their titles. */
  lists: Record<string, Entry[]>;
  footer?: string;
}

const SHORT_NAMES: Record<string, string> = { output: '-o, ' };

export function flagEntries(specs: OptionSpecs): Entry[] {
  return describeOptions(specs).map(({ name, valueHint, description }) => [
    `${SHORT_NAMES[name] ?? ''}--${name}${valueHint && ` <${valueHint}>`}`,
    description,
  ]);
}

export function pick(specs: OptionSpecs, keys: readonly string[]): OptionSpecs {
  return Object.fromEntries(keys.flatMap((key) => (specs[key] ? [[key, specs[key]]] : [])));
}

export function listLines(entries: Entry[], width: number): string[] {
  const termWidth = Math.max(0, ...entries.map(([term]) => term.length).filter((length) => length <= MAX_TERM_WIDTH));
  const indent = ' '.repeat(termWidth + 4);
  return entries.flatMap(([term, description]) => {
    const lines = wrap(description, Math.max(20, width - indent.length)).map((line) => indent + line);
    if (term.length > termWidth) return [`  ${term}`, ...lines];
    return [`  ${term.padEnd(termWidth)}  ${(lines[0] ?? '').trimStart()}`, ...lines.slice(1)];
  });
}

/** It can still be pasted into a shell. A flag stays with its value. */
function exampleLines(example: string, width: number): string[] {
  const word = /(?:'[^']*'|"[^"]*"|\S)+/.source;
  const words = example.match(new RegExp(`-\\S+ (?!-)${word}|${word}`, 'g')) ?? [];
  const lines = example.length + 2 <= width ? [example] : wrap(words, width - 6);
  return lines.map((line, index) => `${index > 0 ? '    ' : '  '}${line}${index < lines.length - 1 ? ' \\' : ''}`);
}

export function formatHelp({ usage, about, example, lists, footer }: Help): string {
  const width = Math.min(MAX_WIDTH, terminalWidth());
  const paragraphs = [
    about.flatMap((text) => wrap(text, width)),
    [`Usage: ${usage}`],
    example ? ['Example:', ...exampleLines(example, width)] : [],
    ...Object.entries(lists).map(([title, entries]) =>
      entries.length > 0 ? [`${title}:`, ...listLines(entries, width)] : [],
    ),
    footer ? wrap(footer, width) : [],
  ];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}
