import { workOf } from '../core/job/tasks.ts';
import type { ThreadAttempt } from '../core/worker/threads/protocol.ts';
import { Watch } from '../core/worker/threads/watch.ts';
import { hasCode, type MillError } from '../lib/errors.ts';
import type { ObjectRef, ParseWork } from '../lib/messages.ts';
import { mapAhead } from '../lib/util/async.ts';
import { clamp, KiB, MiB } from '../lib/util/units.ts';
import { GzipRecords } from './archive/gzip-records.ts';
import { PlainRecords } from './archive/plain-records.ts';
import { RecordSink } from './archive/record-sink.ts';
import type { ZstdRecords } from './archive/zstd-record.ts';
import { containerOf } from './bytes/container.ts';
import { startsGzip } from './bytes/gunzip.ts';
import { type ByteSource, chunkSource } from './bytes/source.ts';
import { readRange, type StoredObject, storedObject } from './bytes/stored-object.ts';
import { Window } from './bytes/window.ts';
import { REGIONS } from './bytes/workspace.ts';
import type { Progress } from './parse-task.ts';
import { type Covered, type ParseScope, Reading, WHOLE } from './reading.ts';

/** Records this close share a request, which costs more than the bytes between them. */
const GAP_BYTES = 4 * KiB;
const REQUEST_BYTES = MiB;

type Range = { offset: number; length: number };

/** Neighbouring records of one object. */
interface Request {
  index: number;
  ranges: Range[];
  start: number;
  end: number;
}

/** A record that is large, or of unknown length, is streamed instead. */
const fits = ({ length }: Range): boolean => length > 0 && length <= REQUEST_BYTES;

function* requestsFor(objects: ObjectRef[]): Generator<Request> {
  for (const [index, { ranges }] of objects.entries()) {
    let open: Request | undefined;
    for (let at = 0; at < ranges.length; at += 2) {
      const range = { offset: Number(ranges[at]), length: Number(ranges[at + 1]) };
      const end = range.offset + range.length;
      const isNear = open && range.offset <= open.end + GAP_BYTES && end <= open.start + REQUEST_BYTES;
      if (open && !(isNear && fits(range) && fits(open.ranges[0] as Range))) {
        yield open;
        open = undefined;
      }
      open ??= { index, ranges: [], start: range.offset, end };
      open.ranges.push(range);
      open.end = Math.max(open.end, end);
    }
    if (open) yield open;
  }
}

/** Reads just the records that an index selects, with many requests in flight. */
export async function readSelected(attempt: ThreadAttempt, scope: ParseScope, progress: Progress): Promise<Covered> {
  const { job, signal, pace, memoryBytes } = attempt;
  const { objects } = workOf<ParseWork>(attempt.task);
  const { counts } = scope.tally;
  const fetch = async (request: Request) => {
    const { url, size, etag } = objects[request.index] as ObjectRef;
    const place = await job.locateInput(url, { signal, beforeRequest: pace });
    const object = storedObject(place, { size: Number(size), etag }, 4 * MiB);
    try {
      const isStreamed = !fits(request.ranges[0] as Range);
      return { request, object, bytes: isStreamed ? undefined : await readRange(object, request.start, request.end) };
    } catch (error) {
      if (!hasCode(error, 'unreadable', 'not-found')) throw error;
      return { request, object, error: error as MillError };
    }
  };

  let current: { index: number; sink: RecordSink; hasFailed: boolean; zstd?: ZstdRecords } | undefined;
  const width = Math.floor(clamp(memoryBytes / 4 / REQUEST_BYTES, 4, 32));
  for await (const { request, object, bytes, error } of mapAhead(requestsFor(objects), width, fetch)) {
    if (scope.hasReachedLimit?.() && current) break;
    const { index } = request;
    const isUntouched = current?.index !== index;
    if (!current || isUntouched) {
      scope.watch[Watch.Object] = index;
      if (attempt.isSuspect) await attempt.sendHeartbeat();
      current?.zstd?.close();
      current = { index, sink: new RecordSink(new Reading(scope, object.url, WHOLE)), hasFailed: false };
    }
    const { sink } = current;
    const { reading } = sink;
    // What an index points at is a record or damage, never a file of another kind.
    reading.isRecognised = true;
    if (error && !current.hasFailed) reading.giveUp(error, { bytes: 0, isUntouched });
    current.hasFailed ||= error !== undefined;
    for (const range of request.ranges) {
      const { offset, length } = range;
      const damaged = counts.damaged;
      progress.before += length;
      if (current.hasFailed) counts.bytesDamaged += length;
      else if (reading.isFull) counts.bytesFiltered += length;
      else {
        const reader = current;
        const readZstd = async (window: Window): Promise<void> => {
          reader.zstd ??= new (await import('./archive/zstd-record.ts')).ZstdRecords(object, sink);
          await reader.zstd.read(window, length);
        };
        const open = opener(object, range, bytes?.subarray(offset - request.start));
        await readRecord(offset, sink, { open, readZstd });
        counts[counts.damaged > damaged ? 'bytesDamaged' : 'bytesRead'] += length;
      }
    }
  }
  current?.zstd?.close();
  return { startedAt: 0, stoppedAt: 0 };
}

function opener(object: StoredObject, { offset, length }: Range, held?: Buffer): (from: number) => ByteSource {
  if (length === 0) return (from) => object.open(from, from);
  if (!held) return (from) => chunkSource(object.range(from, offset + length));
  return (from) => chunkSource([held.subarray(from - offset, length)]);
}

async function readRecord(
  offset: number,
  sink: RecordSink,
  { open, readZstd }: { open(from: number): ByteSource; readZstd(window: Window): Promise<void> },
): Promise<void> {
  const { workspace, yieldIfDue, tally } = sink.reading.scope;
  const window = new Window({
    bytes: workspace.bytes,
    region: REGIONS.stored,
    open,
    canSeek: true,
    offset,
    yieldIfDue,
  });
  const before = tally.counts.records + tally.counts.damaged;
  try {
    const end = offset + 1;
    const head = await window.peek(16);
    if (startsGzip(head)) await new GzipRecords(window, sink).read({ start: offset, end, isExact: true });
    else if (containerOf(head) === 'zstd') await readZstd(window);
    else await new PlainRecords(window, sink, { origin: 0, isStored: true, end }).read();
    if (tally.counts.records + tally.counts.damaged === before)
      sink.reading.damage(offset, 0, 'no record starts where the index says');
  } finally {
    await window.close();
  }
}
