import { extract } from 'tar-stream';
import { observed } from '../../lib/util/async.ts';
import { Feed } from './feed.ts';
import { chunkSource, type Entry } from './source.ts';
import type { Window } from './window.ts';

/** The files of a tar, each to be read or left before the next. Throws Corrupt. */
export async function* tarEntries(window: Window): AsyncGenerator<Entry> {
  const feed = new Feed(window);
  const files = extract();
  const explain = (error: unknown): unknown => feed.explain(error, (message) => `bad tar data (${message})`);
  async function pump(): Promise<void> {
    for (let chunk = await feed.next(); chunk && !files.destroyed; chunk = await feed.next())
      if (!files.write(chunk)) await new Promise((resolve) => files.once('drain', () => resolve(undefined)));
    files.end(undefined);
  }
  async function* contentOf(file: AsyncIterator<unknown>): AsyncGenerator<Uint8Array> {
    try {
      for (let step = await file.next(); !step.done; step = await file.next()) yield step.value as Uint8Array;
    } catch (error) {
      throw explain(error);
    }
  }

  observed(pump());
  try {
    for await (const file of files) {
      const { name, size, type } = file.header;
      const chunks = file[Symbol.asyncIterator]();
      const isEmpty = size === 0 || (type !== 'file' && type !== 'contiguous-file');
      const open = () => chunkSource(contentOf(chunks));
      yield { name, offset: file.offset, storedBytes: size, isEmpty, verified: { bytes: size }, open };
      while (!(await chunks.next()).done);
    }
  } catch (error) {
    throw explain(error);
  } finally {
    files.destroy();
    await feed.close();
  }
  feed.check();
}
