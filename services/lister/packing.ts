import { createWork } from '../core/job/tasks.ts';
import type { ObjectRef, Work } from '../lib/messages.ts';
import { supportsRanges } from '../lib/store/store.ts';
import { clamp, MiB } from '../lib/util/units.ts';
import { selectedBytes } from './listing.ts';

const MIN_TASK_BYTES = 8 * MiB;
const MAX_TASK_BYTES = 256 * MiB;
/** Enough tasks to keep a large machine busy to the end of a small job. */
const TASKS_WANTED = 32;
/** A list task's result names its offspring, and must fit in a NATS message. */
const MAX_TASKS = 4000;
const MAX_OBJECTS_PER_TASK = 256;
/** Fetching one record by itself takes about as long as reading this much. */
const REQUEST_COST_BYTES = 16 * 1024;

export interface PackingRules {
  splitSize: number | undefined;
  canSplit: boolean;
}

/** Turns each stretch of objects into parse tasks: large objects are split, and small neighbours share a task. */
export function packTasks(stretches: ObjectRef[][], rules: PackingRules): Work[][] {
  const totalBytes = stretches.flat().reduce((sum, object) => sum + costOf(object), 0);
  const wanted = rules.splitSize ?? clamp(totalBytes / TASKS_WANTED, MIN_TASK_BYTES, MAX_TASK_BYTES);
  const taskBytes = Math.ceil(Math.max(wanted, totalBytes / MAX_TASKS));
  return stretches.map((objects) => [...packStretch(objects, taskBytes, rules.canSplit)]);
}

function* packStretch(objects: ObjectRef[], taskBytes: number, canSplit: boolean): Generator<Work> {
  let pack: ObjectRef[] = [];
  let packBytes = 0;
  for (const object of objects.flatMap((whole) => (canSplit ? [...cutSelection(whole, taskBytes)] : whole))) {
    const size = costOf(object);
    const isSelection = object.ranges.length > 0;
    const isOtherKind = isSelection !== Boolean(pack[0]?.ranges.length);
    if (pack.length > 0 && (packBytes + size > taskBytes || pack.length === MAX_OBJECTS_PER_TASK || isOtherKind)) {
      yield createWork({ case: 'parse', value: { objects: pack } });
      pack = [];
      packBytes = 0;
    }
    if (size > taskBytes && canSplit && !isSelection && supportsRanges(object.etag))
      yield* splitObject(object, Math.ceil(size / taskBytes));
    else {
      pack.push(object);
      packBytes += size;
    }
  }
  if (pack.length > 0) yield createWork({ case: 'parse', value: { objects: pack } });
}

function costOf({ size, ranges }: ObjectRef): number {
  return ranges.length > 0 ? selectedBytes(ranges) + (ranges.length / 2) * REQUEST_COST_BYTES : Number(size);
}

/** Cuts the records that an index selects from one object into parts that fit a task. */
function* cutSelection(object: ObjectRef, taskBytes: number): Generator<ObjectRef> {
  const { ranges } = object;
  let first = 0;
  for (let at = 0, bytes = 0; at < ranges.length - 2; at += 2) {
    bytes += Number(ranges[at + 1]) + REQUEST_COST_BYTES;
    if (bytes < taskBytes) continue;
    yield { ...object, ranges: ranges.slice(first, at + 2) };
    first = at + 2;
    bytes = 0;
  }
  yield { ...object, ranges: ranges.slice(first) };
}

function* splitObject(object: ObjectRef, count: number): Generator<Work> {
  const edge = (index: number): bigint => (object.size * BigInt(index)) / BigInt(count);
  for (let index = 0; index < count; index++) {
    const split = { start: edge(index), end: edge(index + 1), isExact: index === 0 };
    yield createWork({ case: 'parse', value: { objects: [object], split } });
  }
}
