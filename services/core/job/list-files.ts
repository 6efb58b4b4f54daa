// List options whose entries are in files.

import { create } from '@bufbuild/protobuf';
import { type ListOption, ListOptionSchema } from '../../lib/messages.ts';
import type { Analysis } from '../analysis/analysis.ts';
import { flagName, namesListFile, type OptionSpec } from '../analysis/options.ts';
import { COMMON_OPTIONS } from './common-options.ts';

/** A job's lists, in the order of its record. One of SET_OPTIONS has no entries here, since only parsers need them. */
export type Lists = (Pick<ListOption, 'answer' | 'flag'> & { entries?: string })[];

/** They may have millions of entries. */
export const SET_OPTIONS = ['keepDomains', 'skipDomains', 'keepUrls', 'skipUrls'] as const;

export function isSet({ answer, flag }: Pick<ListOption, 'answer' | 'flag'>): boolean {
  return answer === 0 && SET_OPTIONS.some((key) => flagName(key) === flag);
}

/** Stands for the entries of a list in the work store. It is empty itself. */
export class StoredList extends Array<string> {
  number = 0;
}

/** By flag, with commas between them. */
export function entriesFor(answer: number, lists: Lists): Record<string, string> {
  const own = lists.filter((list) => list.answer === answer);
  return Object.fromEntries(own.flatMap(({ flag, entries }) => (entries === undefined ? [] : [[flag, entries]])));
}

export function listOf(option: ListOption, stored: Buffer | undefined): Lists[number] {
  const { answer, flag } = option;
  return { answer, flag, entries: isSet(option) ? undefined : stored?.toString().trimEnd().replaceAll('\n', ',') };
}

export function specOfFlag(flag: string, analysis: Analysis | undefined): OptionSpec<unknown> | undefined {
  return Object.entries({ ...COMMON_OPTIONS, ...analysis?.options }).find(([key]) => flagName(key) === flag)?.[1];
}

interface Answer {
  analysis: string;
  options: Record<string, string>;
}

export function listOptionsOf(answers: Answer[], analyses: readonly Analysis[]) {
  return answers.flatMap(({ analysis: name, options }, answer) =>
    Object.entries(options).flatMap(([flag, text]) => {
      const spec = specOfFlag(
        flag,
        analyses.find((analysis) => analysis.name === name),
      );
      return spec && namesListFile(spec, text)
        ? { option: create(ListOptionSchema, { answer, flag }), spec, text }
        : [];
    }),
  );
}

/** Empty for a blank line or a comment. A hosts file has an address before each name. */
export function entryOf(line: string): string {
  const entry = line.trim();
  return entry[0] === '#' ? '' : (/^(?:0\.0\.0\.0|127\.0\.0\.1)\s+([^\s#]+)/.exec(entry)?.[1] ?? entry);
}
