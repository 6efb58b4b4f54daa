import { hasCode } from '../lib/errors.ts';
import type { Region } from '../lib/util/kernel-memory.ts';
import type { Entry } from './bytes/source.ts';
import { Window } from './bytes/window.ts';
import { verifyEarlyStop } from './early-stop.ts';
import type { Reading } from './reading.ts';
import { HEAD_BYTES } from './text/head-lines.ts';

/** What is no data in a ZIP, a WACZ or a tar, whatever it holds. */
const CLUTTER = /\/$|^__MACOSX\/|(^|\/)(\.DS_Store|\._[^/]*|Thumbs\.db|_SUCCESS|readme[^/]*)$|\.crc$/i;
/** As among an input's own files. */
const HIDDEN = /(^|\/)(_(?![^/]*=[^/]*\/)|\.(?!\.?\/))/;
const WACZ_INDEXES = /^(indexes\/|pages\/|logs\/|datapackage)/;

export interface Entries {
  kind: 'ZIP' | 'tar';
  entries: Iterable<Entry> | AsyncIterable<Entry>;
  region: Region;
  readContent(window: Window, head: Buffer): Promise<unknown>;
}

/** Reads each file of a ZIP or a tar as an object of its own. */
export async function readEntries({ kind, entries, region, readContent }: Entries, reading: Reading): Promise<void> {
  const { workspace, yieldIfDue } = reading.scope;
  const { name } = reading;
  const refusals: { entry: Entry; problem: string }[] = [];
  let hasData = false;
  let firstHidden: string | undefined;
  const isOnlyHidden = Array.isArray(entries) && entries.every(({ name }) => CLUTTER.test(name) || HIDDEN.test(name));
  for await (const entry of entries) {
    if (reading.isFull) break;
    const isIndex = kind === 'ZIP' && reading.wantsArchives && WACZ_INDEXES.test(entry.name);
    if (CLUTTER.test(entry.name) || entry.isEmpty || isIndex) {
      reading.note(`file in a ${kind} that is not data, passed over`);
      continue;
    }
    if (HIDDEN.test(entry.name) && !isOnlyHidden) {
      firstHidden ??= entry.name;
      reading.note(`file in a ${kind} with a name that starts with _ or ., passed over`);
      continue;
    }
    const window = new Window({
      bytes: workspace.bytes,
      region,
      open: entry.open,
      canSeek: kind === 'ZIP',
      yieldIfDue,
    });
    const { damagedBytes } = reading;
    reading.name = `${name}!/${entry.name}`;
    reading.isRecognised = false;
    try {
      if (entry.problem) throw reading.unreadable(`cannot be read: ${entry.problem}`);
      await readContent(window, await window.peek(HEAD_BYTES));
      await verifyEarlyStop(window, entry.verified, reading);
      // Nothing follows damage in a tar, so that is reported once, for the whole.
      if (window.corruption && kind === 'ZIP') reading.damage(window.offset, 0, window.corruption);
      hasData = true;
    } catch (error) {
      if (!hasCode(error, 'unreadable') || reading.isRecognised) throw error;
      refusals.push({ entry, problem: error.message });
    } finally {
      await window.close();
    }
    reading.damagedBytes = Math.min(reading.damagedBytes, damagedBytes + entry.storedBytes);
    reading.name = name;
    reading.isRecognised = hasData;
  }
  const [first] = refusals;
  if (first && !hasData) throw reading.unreadable(`holds nothing that this job can read: ${first.problem}`);
  if (firstHidden && !hasData)
    throw reading.unreadable(
      `holds only names that start with _ or ., such as ${firstHidden}; unpack it, and name them`,
    );
  for (const { entry, problem } of refusals) reading.damage(entry.offset, entry.storedBytes, problem);
}
