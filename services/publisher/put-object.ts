import type { Located } from '../lib/store/store.ts';
import type { Attempt } from '../lib/worker/handler.ts';

/** Streams bytes to their place, where they appear whole or not at all. Returns how many there were. */
export async function putObject(
  chunks: AsyncIterable<Uint8Array | string> | Iterable<string>,
  { target, overwrite, attempt }: { target: Located; overwrite: boolean; attempt: Attempt },
): Promise<number> {
  const { store, key } = target;
  const { job, signal } = attempt;
  const upload = await store.upload(key, { overwrite, owner: job.record.id });
  try {
    let bytes = 0;
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      const piece = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      await upload.write(piece);
      bytes += piece.length;
    }
    await upload.finish();
    await attempt.claimOutput();
    await upload.commit();
    return bytes;
  } catch (error) {
    // If this fails too, the coordinator aborts the upload when the job ends.
    await upload.abort().catch(() => {});
    throw error;
  }
}
