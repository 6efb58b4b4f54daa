// A job keeps its own copy of each list, so that every worker and every later run sees the same one.
import type { Analysis } from '../core/analysis/analysis.ts';
import { LIST_FILE, type OptionSpec } from '../core/analysis/options.ts';
import type { JobPlan } from '../core/job/job-plan.ts';
import { entryOf, isSet, listOptionsOf } from '../core/job/list-files.ts';
import { refusal } from '../core/job/output-plan.ts';
import { locatorsFor } from '../core/work-store/job-context.ts';
import { hasCode, messageOf } from '../lib/errors.ts';
import type { ListOption } from '../lib/messages.ts';
import { readListText } from '../lib/store/list-text.ts';
import type { Policy } from '../lib/store/policy.ts';
import { visitInTurns } from '../lib/util/async.ts';
import { ByteList } from '../lib/util/bytes.ts';

export interface ReadList {
  option: ListOption;
  /** As the work store keeps them. */
  entries: Buffer;
}

export async function readLists(
  { spec, options }: JobPlan,
  analyses: readonly Analysis[],
  policy?: Policy,
): Promise<ReadList[]> {
  const { locateInput } = locatorsFor(options, policy);
  const lists: ReadList[] = [];
  for (const { option, spec: optionSpec, text } of listOptionsOf([spec, ...(spec.also ?? [])], analyses)) {
    const field = `spec${option.answer > 0 ? `.also[${option.answer - 1}]` : ''}.options.${option.flag}`;
    const entries = new ByteList();
    const add = (source: string, lines: string): Promise<void> =>
      addEntries(entries, { option, optionSpec, source, lines });
    try {
      await add('', text.replace(LIST_FILE, '').replace(/^,/, ''));
      for (const [, url = ''] of text.matchAll(LIST_FILE))
        await add(url, await readListText(await locateInput(url.trim())));
    } catch (error) {
      throw hasCode(error, 'unavailable', 'denied') ? error : refusal(field, messageOf(error));
    }
    if (entries.length === 0 && !option.flag.startsWith('skip-')) throw refusal(field, `${text} has no entries`);
    if (entries.length === 0 && !isSet(option)) throw refusal(field, `${text} has no entries; leave the flag out`);
    lists.push({ option, entries: entries.bytes.subarray(0, entries.length) });
  }
  return lists;
}

interface Source {
  option: ListOption;
  optionSpec: OptionSpec<unknown>;
  /** Empty for the option's own text. */
  source: string;
  lines: string;
}

/** A set's entries are kept as they are parsed, such as a domain in lower case. Any other list is parsed whole, later. */
async function addEntries(entries: ByteList, { option, optionSpec, source, lines }: Source): Promise<void> {
  const isParsed = isSet(option);
  let batch = '';
  let number = 0;
  await visitInTurns(lines.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g), ([, line = '']) => {
    const entry = entryOf(line);
    number++;
    try {
      if (entry !== '') batch += `${isParsed ? (optionSpec.parse(entry) as string[]).join('\n') : entry}\n`;
    } catch (error) {
      throw new Error(`${source && `line ${number} of ${source}: `}${messageOf(error)}`);
    }
    if (batch.length < 65_536) return;
    entries.append(Buffer.from(batch));
    batch = '';
  });
  entries.append(Buffer.from(batch));
}
