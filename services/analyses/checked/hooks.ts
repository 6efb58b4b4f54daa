// Wraps each function of a plugin's plan, so that what it returns is used rightly or refused.

import type { Folder, FolderLayout, Plan, Round } from '../../core/analysis/analysis.ts';
import type { ArchiveRecord, Page } from '../../core/analysis/items.ts';
import { BadItem, MillError } from '../../lib/errors.ts';
import { waitAtMost } from '../../lib/util/async.ts';
import { messageAndLineOf } from '../../lib/util/import-source.ts';
import { CallQueue } from './call-queue.ts';
import { cellChecker } from './cells.ts';
import { checkedVerdict } from './funnel.ts';
import { assert, describeValue, plainResult } from './values.ts';

type ItemHooks = Pick<Plan<unknown>, 'wants' | 'fields' | 'map' | 'noteOn' | 'checkEmits'>;

const SETUP_MINUTES = 10;

/** Its message is the member's name. */
class MissingMember extends Error {}

/** The hooks that parsers call. Readers reuse an item, so none of them can wait. */
export function checkedItemHooks(plan: Plan<unknown>, { name, reads }: { name: string; reads: string }): ItemHooks {
  const checkCells = cellChecker(plan);
  const wants = (record: ArchiveRecord) => plainResult('wants', plan.wants?.(record)) ?? false;
  const readsArchives = reads === 'records' || reads === 'pages';
  let hasEmittedLate = false;
  /** Set while the item in hand was taken without an answer from `wants`. */
  let unfilteredNote: string | undefined;

  /** For the items that no reader has asked `wants` about. */
  function isWanted(item: unknown): boolean {
    unfilteredNote = readsArchives ? undefined : `not filtered: ${name} has wants, which is for records and pages`;
    if (reads !== 'pages' || hasRecord(item as Page)) return true;
    try {
      return Boolean(wants(asRecord(item as Page)));
    } catch (error) {
      if (!(error instanceof MissingMember)) throw error;
      unfilteredNote = `not filtered: ${name} wants ${error.message}, which a page from a dump or a WAT file lacks`;
      return true;
    }
  }

  function fields(field: string): boolean {
    try {
      return plainResult('fields', plan.fields?.(field)) ?? false;
    } catch (error) {
      if (error instanceof BadItem) throw error;
      throw new MillError('failed', `${name} failed on the field ${JSON.stringify(field)}: ${messageAndLineOf(error)}`);
    }
  }

  const noteOn: Plan<unknown>['noteOn'] = (cells) => {
    const kind = plainResult('noteOn', plan.noteOn?.(cells));
    assert(!kind || typeof kind === 'string', `noteOn must return a string or nothing, not ${describeValue(kind)}`);
    return kind || unfilteredNote;
  };

  return {
    wants: plan.wants && readsArchives ? wants : undefined,
    fields: plan.fields ? fields : undefined,
    noteOn: plan.noteOn || plan.wants ? noteOn : undefined,
    map(item, emit) {
      if (plan.wants && !isWanted(item)) return;
      let hasReturned = false;
      try {
        const outcome = plan.map(item, (cells, verdict) => {
          // Nobody would catch an exception from a late call.
          if (hasReturned) hasEmittedLate = true;
          else emit(checkCells(cells), checkedVerdict(plan, verdict));
        });
        plainResult('map', outcome);
      } finally {
        hasReturned = true;
      }
    },
    checkEmits() {
      if (hasEmittedLate)
        throw new MillError('failed', `${name}: emit was called after map had returned; nothing in map may be async`);
    },
  };
}

function hasRecord(page: Page): boolean {
  try {
    return page.record !== undefined;
  } catch {
    return false;
  }
}

/** As much of its record as a page that has none can tell. */
function asRecord(page: Page): ArchiveRecord {
  const known: Record<string | symbol, unknown> = { page, status: 200 };
  return new Proxy({} as ArchiveRecord, {
    get(_, member) {
      if (member in known) return known[member];
      if (!(member in page)) throw new MissingMember(String(member));
      const value = Reflect.get(page, member);
      return typeof value === 'function' ? value.bind(page) : value;
    },
  });
}

/** The tasks of one job on a thread share one call. One that failed is made again if the job is resumed. */
export function checkedSetup(plan: Plan<unknown>, plugin: string): Plan<unknown>['setup'] {
  if (!plan.setup) return undefined;
  let call: Promise<void> | undefined;
  async function setUp(): Promise<void> {
    let hasEnded = false;
    const outcome = (async () => plan.setup?.())().finally(() => {
      hasEnded = true;
    });
    try {
      await waitAtMost(SETUP_MINUTES * 60_000, outcome);
      assert(hasEnded, `it took more than ${SETUP_MINUTES} minutes`);
      plainResult('it', await outcome);
    } catch (error) {
      call = undefined;
      throw new MillError('failed', `${plugin} failed in setup: ${messageAndLineOf(error)}`, { cause: error });
    }
  }
  return () => (call ??= setUp());
}

export function checkedPrepare(round: Pick<Round, 'prepare'>, plugin: string): Round['prepare'] {
  if (!round.prepare) return undefined;
  return async (run) => {
    const calls = new CallQueue();
    const queued = (sql: string): Promise<unknown[][]> => {
      assert(typeof sql === 'string', `run takes a string of SQL, not ${describeValue(sql)}`);
      return calls.add('database', () => run(sql));
    };
    try {
      plainResult('it', await round.prepare?.(queued));
    } catch (error) {
      if (calls.isFromCall(error)) throw error;
      throw new MillError('failed', `${plugin} failed in reduce.prepare: ${messageAndLineOf(error)}`, { cause: error });
    } finally {
      await calls.drain();
    }
  };
}

/** The publisher names the plugin in whatever this throws. */
export function checkedFolderWrite(layout: FolderLayout): FolderLayout['write'] {
  return async (rows, folder) => {
    const calls = new CallQueue();
    const queued: Folder = {
      write(name, text) {
        // An array is joined, which would turn any object into text.
        const odd = Array.isArray(text) && text.find((piece) => piece instanceof Object && !Buffer.isBuffer(piece));
        assert(!odd, `the text of ${name} must be strings, not ${describeValue(odd)}`);
        return calls.add(name, () => folder.write(name, text));
      },
      append: (name, bytes) => calls.add(name, () => folder.append(name, bytes)),
    };
    try {
      const index = plainResult('folder.write', await layout.write(rows, queued));
      const isWritable = typeof index === 'string' || (index as unknown) instanceof Uint8Array;
      assert(
        isWritable || !layout.indexName,
        `folder.write must return the text of ${layout.indexName}, not ${describeValue(index)}`,
      );
      return index;
    } finally {
      await calls.drain();
    }
  };
}
