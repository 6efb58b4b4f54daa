// How much each task after parsing takes, in bytes before compression. None of it changes a byte of a result.
import type { CommonOptions } from '../../core/job/common-options.ts';
import { clamp, MiB } from '../../lib/util/units.ts';

/** A merge task reads this many partials, and a sort task this many sorted files. */
export const MERGE_FAN_IN = 64;
export const SORT_FAN_IN = 32;
/** Partials are merged until no task of a round has more than this to read. */
export const MAX_ROUND_FAN_IN = 128;

/** A share of this many times a task's size is taken for a hot key. */
export const HOT_FACTOR = 4;

/** The coordinator holds what each task of a wave has written. Past this many, tasks grow instead. */
const MAX_TASKS = 16_384;
/** An S3 object has up to 10,000 parts, and a piece can take two. */
export const MAX_PIECES = 4000;
/** A job of middling size is still spread over about this many. */
const TASKS_WANTED = 6;
/** Less would not pay for the start of a task. */
const MIN_TASK_BYTES = 16 * MiB;

export function mergeBytes(totalBytes: number): number {
  return Math.max(128 * MiB, totalBytes / MAX_TASKS);
}

/** A small --split-size spreads the later stages too, but only so far. */
function spread(totalBytes: number, { splitSize = Number.POSITIVE_INFINITY }: CommonOptions, tasks: number): number {
  return Math.max(Math.min(MIN_TASK_BYTES, splitSize), totalBytes / tasks);
}

export function reduceBytes(totalBytes: number, options: CommonOptions): number {
  const fitting = clamp((options.memory ?? Number.POSITIVE_INFINITY) / 32, 8 * MiB, 64 * MiB);
  return Math.max(Math.min(fitting, spread(totalBytes, options, TASKS_WANTED)), totalBytes / MAX_TASKS);
}

export function sortBytes(totalBytes: number, options: CommonOptions): number {
  return Math.max(Math.min(256 * MiB, spread(totalBytes, options, 2 * TASKS_WANTED)), totalBytes / MAX_TASKS);
}

export function encodeBytes(totalBytes: number, options: CommonOptions): number {
  const usual = Math.min(256 * MiB, spread(totalBytes, options, 4 * TASKS_WANTED));
  return options.partSize ? usual : Math.max(usual, totalBytes / MAX_PIECES);
}
