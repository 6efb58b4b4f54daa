import { setImmediate as nextTurn } from 'node:timers/promises';
import { create } from '@bufbuild/protobuf';
import { needsOf, readsArchives } from '../core/job/job-plan.ts';
import { TaskTally } from '../core/job/tally.ts';
import { workOf } from '../core/job/tasks.ts';
import { canBeFollowed, stopsAtLimit } from '../core/shuffle/input-order.ts';
import { parsedLayoutOf } from '../core/shuffle/row-layout.ts';
import { Spool } from '../core/shuffle/spool.ts';
import type { Outcome } from '../core/worker/handler.ts';
import type { ThreadAttempt } from '../core/worker/threads/protocol.ts';
import { Watch } from '../core/worker/threads/watch.ts';
import { hasCode } from '../lib/errors.ts';
import { CoverageSchema, type ObjectRef, type ParseWork } from '../lib/messages.ts';
import { mapAll } from '../lib/util/async.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import { withFilterLists } from './archive/filter-lists.ts';
import { prefetched, type StoredObject, seemsColumnar, storedObject } from './bytes/stored-object.ts';
import type { Window } from './bytes/window.ts';
import { Workspace } from './bytes/workspace.ts';
import { createCollectors } from './collector.ts';
import { prepareTypeDetection } from './content/media-type.ts';
import { sift } from './funnel/sift.ts';
import { type Parse, probeFolders, repeatScan } from './query/other-tasks.ts';
import type { QueryRole } from './query/query-collector.ts';
import { readObject } from './read-object.ts';
import { readSelected } from './read-selected.ts';
import { type Covered, type Extent, type ParseScope, Reading } from './reading.ts';

/** How long parsing may keep the thread from its sockets and messages. */
const TURN_MS = 4;
/** For a result that is read as it is made. The time between two blobs doubles from the first to the last. */
const HAND_OVER_MS = { first: 50, last: 3200 };
const MAX_AHEAD_BYTES = 48 * MiB;
const MAX_OBJECTS_AHEAD = 32;

const idleWorkspaces: Workspace[] = [];

/** The bytes of the objects that are done, and how far the window has come from `start` in the current one. */
export interface Progress {
  before: number;
  start: number;
  window?: Window;
}

/** Splits to partials, or to encoded rows. */
export function parseTask(attempt: ThreadAttempt): Promise<Outcome> {
  const { sift: sifting } = workOf<ParseWork>(attempt.task);
  return sifting ? sift(attempt, sifting) : withFilterLists(attempt.job, () => readInputs(attempt));
}

async function readInputs(attempt: ThreadAttempt): Promise<Outcome> {
  const { probe, repeat, lookup } = workOf<ParseWork>(attempt.task);
  if (lookup) return (await import('./lookup/lookup.ts')).lookUp(attempt, lookup);
  const workspace = idleWorkspaces.pop() ?? new Workspace();
  const parse: Parse = (own, role) => parseIn(workspace, own, role);
  try {
    if (probe) return await probeFolders(attempt, probe, parse);
    return repeat ? await repeatScan(attempt, repeat, parse) : (await parse(attempt)).outcome;
  } finally {
    idleWorkspaces.push(workspace);
  }
}

async function parseIn(workspace: Workspace, attempt: ThreadAttempt, role?: QueryRole): ReturnType<Parse> {
  const { job, scratch, memoryBytes, signal, watch } = attempt;
  const { objects, split } = workOf<ParseWork>(attempt.task);
  const spools = job.outputs.map(
    (plan, output) =>
      new Spool({ files: job.files, scratch, stem: attempt.name, output }, parsedLayoutOf(plan, job.record)),
  );
  const tally = new TaskTally();
  const collectors = createCollectors({ attempt, spools, workspace, tally, role });
  const progress: Progress = { before: 0, start: 0 };
  let turnEndsMs = 0;
  const isFollowed = canBeFollowed(job) && job.files.isLocal && split?.isExact !== false;
  const handOver = { pauseMs: HAND_OVER_MS.first, nextMs: performance.now() + HAND_OVER_MS.first };

  function handOverRows(): void {
    collectors[0]?.flush();
    spools[0]?.endBlob();
    handOver.pauseMs = Math.min(HAND_OVER_MS.last, 2 * handOver.pauseMs);
    handOver.nextMs = performance.now() + handOver.pauseMs;
  }

  async function takeTurn(): Promise<void> {
    watch[Watch.BytesDone] = progress.before + Math.max(0, (progress.window?.offset ?? 0) - progress.start);
    if (isFollowed && performance.now() >= handOver.nextMs) handOverRows();
    for (const spool of spools) await spool.upload();
    await nextTurn();
    signal.throwIfAborted();
    turnEndsMs = performance.now() + TURN_MS;
  }
  const yieldIfDue = (): Promise<void> | undefined => (performance.now() < turnEndsMs ? undefined : takeTurn());
  const scope: ParseScope = { job, workspace, tally, collectors, watch, scratch, memoryBytes, signal, yieldIfDue };
  if (stopsAtLimit(job)) scope.hasReachedLimit = () => collectors.every((collector) => collector.isFull?.());

  try {
    for (const { plan } of job.outputs) await plan.setup?.();
    if (readsArchives(job) && needsOf(job).includes('type')) await prepareTypeDetection();
    const isSelected = objects.some(({ ranges }) => ranges.length > 0);
    const covered = await (isSelected ? readSelected(attempt, scope, progress) : readObjects(attempt, scope, progress));
    for (const collector of collectors) collector.flush();
    const coverage = {
      object: objects[0] && { ...objects[0], ranges: objects[0].ranges.slice(0, 2) },
      split,
      startedAt: BigInt(covered.startedAt),
      stoppedAt: BigInt(covered.stoppedAt),
    };
    const blobs = (await mapAll(spools, 1, (spool) => spool.finish())).flat();
    for (const blob of blobs) blob.jsonTypes = collectors[blob.answer]?.jsonTypes ?? [];
    for (const { plan } of job.outputs) plan.checkEmits?.();
    for (const collector of collectors) blobs.push(...((await collector.finish?.(scope)) ?? []));
    return { outcome: { blobs, tally: tally.toMessage(), coverage: create(CoverageSchema, coverage) }, collectors };
  } finally {
    for (const spool of spools) spool.close();
    for (const collector of collectors) collector.close?.();
  }
}

/** Reads whole objects, or one split. */
async function readObjects(attempt: ThreadAttempt, scope: ParseScope, progress: Progress): Promise<Covered> {
  const { objects, split } = workOf<ParseWork>(attempt.task);
  let covered: Covered = { startedAt: 0, stoppedAt: 0 };
  for await (const [index, object] of openAhead(objects, attempt)) {
    const extent = split
      ? { start: Number(split.start), end: Number(split.end), isExact: split.isExact }
      : { start: 0, end: object.size, isExact: true };
    scope.watch[Watch.Object] = index;
    if (attempt.isSuspect) await attempt.sendHeartbeat();
    progress.start = extent.start;
    covered = await readAndCount(object, extent, scope, (window) => Object.assign(progress, { window }));
    progress.before += object.size;
    if (scope.hasReachedLimit?.()) break;
  }
  return covered;
}

/** Yields the objects in order, with the small remote ones after the current one already on their way. */
async function* openAhead(
  refs: ObjectRef[],
  { job, signal, pace, memoryBytes, isSuspect }: ThreadAttempt,
): AsyncGenerator<[number, StoredObject]> {
  const aheadBytes = clamp(memoryBytes / 5, 4 * MiB, MAX_AHEAD_BYTES);
  const opened: StoredObject[] = [];
  let heldBytes = 0;
  for (let index = 0, next = 0; index < refs.length; index++) {
    for (; next < refs.length && opened.length < MAX_OBJECTS_AHEAD; next++) {
      const { url, etag, size } = refs[next] as ObjectRef;
      if (opened.length > 0 && heldBytes + Number(size) > aheadBytes) break;
      const object = storedObject(
        await job.locateInput(url, { signal, beforeRequest: pace }),
        { size: Number(size), etag },
        aheadBytes,
      );
      const isSmall = refs.length > 1 && !object.path && object.size <= aheadBytes / 2;
      opened.push(isSmall && !isSuspect && !seemsColumnar(object) ? prefetched(object) : object);
      heldBytes += object.size;
    }
    const object = opened.shift() as StoredObject;
    yield [index, object];
    heldBytes -= object.size;
  }
}

/** Accounts for every byte that it covers: as read, as damaged, or as left unread by --max-docs. The planner counts what --limit leaves. */
async function readAndCount(
  object: StoredObject,
  extent: Extent,
  scope: ParseScope,
  onWindow: (window: Window) => void,
): Promise<Covered> {
  const { counts } = scope.tally;
  const reading = new Reading(scope, object.url, extent);
  const before = counts.records + counts.damaged;
  try {
    const { startedAt, stoppedAt } = await readObject(object, extent, reading, onWindow);
    const damagedBytes = Math.min(reading.damagedBytes, stoppedAt - startedAt);
    counts.bytesDamaged += damagedBytes;
    counts.bytesRead += stoppedAt - startedAt - damagedBytes;
    // If this split counts at all, no row after it does, so it stands for the rest of the object.
    if (reading.isFull && scope.hasReachedLimit?.()) return { startedAt, stoppedAt: object.size };
    if (reading.isFull) counts.bytesFiltered += object.size - stoppedAt;
    return { startedAt, stoppedAt };
  } catch (error) {
    if (!hasCode(error, 'unreadable', 'not-found')) throw error;
    // The split that starts at 0 speaks for the object.
    if (!extent.isExact) return { startedAt: extent.start, stoppedAt: extent.start };
    reading.giveUp(error, {
      bytes: object.size,
      isUntouched: extent.start === 0 && counts.records + counts.damaged === before,
    });
    return { startedAt: 0, stoppedAt: object.size };
  }
}
