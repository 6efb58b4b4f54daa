// The lists of domains and URLs that a job keeps in the work store.
import { SET_OPTIONS, StoredList } from '../../core/job/list-files.ts';
import type { JobContext } from '../../core/work-store/job-context.ts';
import { MillError } from '../../lib/errors.ts';
import { TextSet } from '../../lib/text/text-set.ts';
import { Cache } from '../../lib/util/cache.ts';

/** A thread remembers hundreds of jobs, but holds only these lists and those of its running tasks. */
const recent = new Cache<string, Promise<TextSet>>(SET_OPTIONS.length);
const inUse = new Map<string[], { set: TextSet; tasks: number }>();

async function read({ files, record }: JobContext, { number }: StoredList): Promise<TextSet> {
  const entries = await files.readList(number);
  if (entries) return new TextSet(entries);
  throw new MillError('failed', `the entries of --${record.lists[number]?.flag} are no longer in the work store`);
}

export async function withFilterLists<T>(job: JobContext, work: () => Promise<T>): Promise<T> {
  const lists = SET_OPTIONS.map((key) => job.options[key]).filter((list) => list instanceof StoredList);
  const sets = await Promise.all(
    lists.map((list) => recent.get(`${job.record.id}/${list.number}`, () => read(job, list))),
  );
  const uses = lists.map((list, index) => {
    const use = inUse.get(list) ?? { set: sets[index] as TextSet, tasks: 0 };
    use.tasks++;
    inUse.set(list, use);
    return [list, use] as const;
  });
  return work().finally(() => {
    for (const [list, use] of uses) if (--use.tasks === 0) inUse.delete(list);
  });
}

export function textsOf(list: string[]): Iterable<string> {
  return list instanceof StoredList ? heldSet(list) : list;
}

export function setOf(list: string[]): Pick<Set<string>, 'has'> {
  return list instanceof StoredList ? { has: (text) => heldSet(list).has(text) } : new Set(list);
}

function heldSet(list: string[]): TextSet {
  const use = inUse.get(list);
  if (!use) throw new Error('a list was used before it was read');
  return use.set;
}
