// `@file` in a list, as a person writes it on this machine.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Analysis } from '../core/analysis/analysis.ts';
import { flagName, isList } from '../core/analysis/options.ts';
import type { OutputSpec, Spec } from '../core/job/job-plan.ts';
import { entryOf, specOfFlag } from '../core/job/list-files.ts';
import { resembles } from '../lib/compression/signature.ts';
import { MillError } from '../lib/errors.ts';
import { decodeText } from '../lib/text/decode.ts';
import { KiB } from '../lib/util/units.ts';

/** Up to this, a file's entries travel in the job's spec, so a mesh need not be able to read it. */
const MAX_SENT_BYTES = 32 * KiB;
const NAMED = /(?<=^|,)\s*@([^,]+)/g;
/** Such as `@timestamp`, which is a field's name. */
const MAY_BE_TEXT = /^[^/]*(?<!\.(txt|csv|gz|list))$/;

function entriesIn(path: string, maxBytes: number): string[] | undefined {
  const stats = statSync(path);
  // A pipe can be read only here.
  if (stats.isFile() && stats.size > maxBytes) return undefined;
  const bytes = readFileSync(path);
  return resembles(bytes, 'gzip')
    ? undefined
    : decodeText(bytes)
        .split(/[\r\n]+/)
        .map(entryOf)
        .filter(Boolean);
}

/** Each `@file` becomes its entries, or else its whole address, for the coordinator to read. */
export function expandList(text: string, maxBytes = MAX_SENT_BYTES): string {
  return text.replace(NAMED, (whole, name: string) => {
    if (/^(\w+:\/)?\//.test(name) && !existsSync(name)) return whole;
    if (!existsSync(name) && !MAY_BE_TEXT.test(name)) throw new MillError('usage', `the list ${name} does not exist`);
    if (!existsSync(name) || statSync(name).isDirectory()) return whole;
    const entries = entriesIn(name, maxBytes);
    const canBeSent = entries?.length && entries.every((entry) => !/^@|,/.test(entry) || !statSync(name).isFile());
    return canBeSent ? entries.join(',') : `@${resolve(name)}`;
  });
}

export function withListsExpanded(spec: Spec, analyses: readonly Analysis[]): Spec {
  function expanded<Answer extends OutputSpec>(answer: Answer): Answer {
    const analysis = analyses.find(({ name }) => name === answer.analysis);
    const options = Object.entries(answer.options).map(([flag, text]) => {
      const optionSpec = specOfFlag(flagName(flag), analysis);
      return [flag, optionSpec && isList(optionSpec) ? expandList(text) : text];
    });
    return { ...answer, options: Object.fromEntries(options) };
  }
  return { ...expanded(spec), also: spec.also?.map(expanded) };
}
