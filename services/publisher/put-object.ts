import { markerOf } from '../core/job/output-plan.ts';
import { bytesOf, readStored } from '../core/shuffle/slices.ts';
import type { JobContext } from '../core/work-store/job-context.ts';
import type { Attempt } from '../core/worker/handler.ts';
import type { Slice } from '../lib/messages.ts';
import { type Located, listAll, MIN_PART_BYTES, type Upload, type UploadRequest } from '../lib/store/store.ts';
import { sumOf } from '../lib/util/sum.ts';
import type { FilePiece } from './file.ts';

/** A result that is complete, and that nobody can see yet. */
export interface Staged {
  bytes: number;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

/** Streams bytes towards their place, where they will appear whole or not at all. */
export async function stageObject(
  pieces: AsyncIterable<FilePiece> | Iterable<FilePiece>,
  { target, attempt, ...request }: { target: Located; attempt: Attempt } & Omit<UploadRequest, 'owner'>,
): Promise<Staged> {
  const { store, key } = target;
  const { job, signal } = attempt;
  const upload = await store.upload(key, { ...request, owner: job.record.id });
  // If this fails too, the coordinator aborts the upload when the job ends.
  const abort = (): Promise<void> => upload.abort().catch(() => {});
  try {
    let bytes = 0;
    for await (const piece of pieces) {
      signal.throwIfAborted();
      await (Array.isArray(piece) ? addSlices(piece, upload, attempt) : upload.write(piece));
      bytes += Array.isArray(piece) ? sumOf(piece, bytesOf) : piece.length;
    }
    await upload.finish();
    const commit = async (): Promise<void> => {
      if (isMarker(target, job)) await job.files.putReceipt(attempt.name, await upload.receipt());
      await upload.commit();
    };
    return { bytes, commit, abort };
  } catch (error) {
    await abort();
    throw error;
  }
}

/** Has the store copy those that it can, and streams the others. */
async function addSlices(slices: Slice[], upload: Upload, { job: { files }, signal }: Attempt): Promise<void> {
  const waiting: Slice[] = [];
  const stream = async (): Promise<void> => {
    for await (const chunk of readStored(files, waiting.splice(0))) {
      signal.throwIfAborted();
      await upload.write(chunk);
    }
  };
  for (const slice of slices) {
    if (!files.isLocal && bytesOf(slice) >= MIN_PART_BYTES) {
      await stream();
      if (await upload.copy(files.locateBlob(slice.blob), { start: Number(slice.start), end: Number(slice.end) }))
        continue;
    }
    waiting.push(slice);
  }
  await stream();
}

/** Whether this is the file that says that the whole job is done. */
function isMarker({ store, key }: Located, { outputs, files }: JobContext): boolean {
  const url = markerOf(outputs[0]);
  return store.root + key === (url === '' ? files.result.store.root + files.result.key : url);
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

export function putObject(...args: Parameters<typeof stageObject>): Promise<number> {
  return withStaging(async (staged) => {
    const object = await stageObject(...args);
    staged.push(object);
    await object.commit();
    return object.bytes;
  });
}

/** Removes what an earlier result left in a folder, under names that start with `namePrefix`. */
export async function removeStale(
  { store, key: prefix }: Located,
  namePrefix: string,
  isWanted: (name: string) => boolean | Promise<boolean>,
): Promise<void> {
  const stale: string[] = [];
  for await (const { key } of listAll(store, { prefix: prefix + namePrefix, wantsFolder: () => false })) {
    const name = key.slice(prefix.length);
    if (!name.includes('/') && !(await isWanted(name))) stale.push(key);
  }
  await store.remove(stale);
}
