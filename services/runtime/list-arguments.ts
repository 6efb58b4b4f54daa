// `@file` in a list, as a person writes it on this machine.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { Analysis } from '../core/analysis/analysis.ts';
import { flagName, isList, LIST_FILE } from '../core/analysis/options.ts';
import type { OutputSpec, Spec } from '../core/job/job-plan.ts';
import { entryOf, specOfFlag } from '../core/job/list-files.ts';
import { resembles } from '../lib/compression/signature.ts';
import { MillError, messageOf } from '../lib/errors.ts';
import { MAX_LIST_BYTES } from '../lib/store/list-text.ts';
import { decodeText } from '../lib/text/decode.ts';
import { KiB } from '../lib/util/units.ts';

/** Up to this, a file's entries travel in the job's spec, so a mesh need not be able to read it. */
const MAX_SENT_BYTES = 32 * KiB;
const NAMED = /(?<=^|,)\s*@([^,]+)/g;
/** Any other that is no file is text: `@timestamp` is a field's name, and a URL may hold `,@`. */
const SEEMS_A_FILE = /^\.\.?\/|\.(txt|csv|gz|list)$/;
/** Commas part URLs only before a scheme. */
const WHOLE_URL = /^[a-z]+:\/\//i;

function entriesIn(path: string): string[] {
  const bytes = readFileSync(path);
  const plain = resembles(bytes, 'gzip') ? gunzipSync(bytes, { maxOutputLength: MAX_LIST_BYTES }) : bytes;
  return decodeText(plain)
    .split(/[\r\n]+/)
    .map(entryOf)
    .filter(Boolean);
}

/** Each `@file` becomes its entries, or else its whole address, for the coordinator to read. */
export function expandList(text: string, { maxBytes = MAX_SENT_BYTES, holdsUrls = false } = {}): string {
  return text.replace(NAMED, (whole, name: string) => {
    const stats = existsSync(name) ? statSync(name) : undefined;
    if (!stats && SEEMS_A_FILE.test(name) && !/^(\w+:\/)?\//.test(name))
      throw new MillError('usage', `the list ${name} does not exist`);
    if (!stats || stats.isDirectory()) return whole;
    const address = `@${resolve(name)}`;
    if (stats.isFile() && stats.size > maxBytes) return address;
    const entries = readOrRefuse(name);
    const odd = entries.find((entry) => (holdsUrls ? !WHOLE_URL.test(entry) : entry.search(LIST_FILE) >= 0));
    const joined = entries.join(',');
    if (stats.isFile()) return odd !== undefined || joined === '' || joined.length > maxBytes ? address : joined;
    // A pipe can be read only here, and only once.
    if (odd !== undefined)
      throw new MillError('usage', `the list ${name} has ${JSON.stringify(odd)}; save it to a file`);
    return joined;
  });
}

function readOrRefuse(name: string): string[] {
  try {
    return entriesIn(name);
  } catch (error) {
    throw new MillError('usage', `cannot read the list ${name}: ${messageOf(error)}`);
  }
}

export function withListsExpanded(spec: Spec, analyses: readonly Analysis[]): Spec {
  function expanded<Answer extends OutputSpec>(answer: Answer): Answer {
    const analysis = analyses.find(({ name }) => name === answer.analysis);
    const options = Object.entries(answer.options).map(([flag, text]) => {
      const optionSpec = specOfFlag(flagName(flag), analysis);
      return [flag, optionSpec && isList(optionSpec) ? expandList(text, { holdsUrls: flag.endsWith('-urls') }) : text];
    });
    return { ...answer, options: Object.fromEntries(options) };
  }
  return { ...expanded(spec), also: spec.also?.map(expanded) };
}
