import type { Located } from '../lib/store/store.ts';
import type { Attempt } from '../lib/worker/handler.ts';

/** A result that is complete, and that nobody can see yet. */
export interface Staged {
  bytes: number;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

/** Streams bytes towards their place, where they will appear whole or not at all. */
export async function stageObject(
  chunks: AsyncIterable<Uint8Array | string> | Iterable<string>,
  { target, overwrite, attempt }: { target: Located; overwrite: boolean; attempt: Attempt },
): Promise<Staged> {
  const { store, key } = target;
  const { job, signal } = attempt;
  const upload = await store.upload(key, { overwrite, owner: job.record.id });
  // If this fails too, the coordinator aborts the upload when the job ends.
  const abort = (): Promise<void> => upload.abort().catch(() => {});
  try {
    let bytes = 0;
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      const piece = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      await upload.write(piece);
      bytes += piece.length;
    }
    await upload.finish();
    return { bytes, commit: () => upload.commit(), abort };
  } catch (error) {
    await abort();
    throw error;
  }
}

/** Runs `use`, which stages results and commits them. If it fails, those that it has staged are aborted. */
export async function withStaging<T>(use: (staged: Staged[]) => Promise<T>): Promise<T> {
  const staged: Staged[] = [];
  try {
    return await use(staged);
  } catch (error) {
    await Promise.all(staged.map((each) => each.abort()));
    throw error;
  }
}
