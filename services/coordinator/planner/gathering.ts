import { unionOfJsonTypes } from '../../core/formats/json-types.ts';
import { createWork } from '../../core/job/tasks.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { Blob, Work } from '../../lib/messages.ts';
import { batchesBySize } from '../../lib/util/async.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';
import { plainBytesOf } from './hash-ranges.ts';
import type { OutputScope } from './output-scope.ts';
import { blobsOf, type Waves } from './waves.ts';

/** Any one task can read so many. */
const FEW_BLOBS = 256;
const FAN_IN = 128;

/** Puts small neighbours among blobs of rows together, up to `maxSize`, for as long as that halves their number. */
export async function* gather(given: Blob[], maxSize: number, { index, output }: OutputScope): Waves<Blob[]> {
  let blobs = given;
  while (blobs.length > FEW_BLOBS) {
    const groups = [...batchesBySize(blobs, plainBytesOf, { maxSize, maxCount: FAN_IN })];
    if (groups.length > blobs.length / 2) break;
    function* works(): Generator<Work> {
      for (const group of groups.filter(({ length }) => length > 1))
        yield createWork({ case: 'gather', value: { output: index, slices: group.map((blob) => sliceOf(blob)) } });
    }
    const gathered = blobsOf(yield works()).values();
    blobs = groups.map((group) => {
      const [first] = group as [Blob];
      if (group.length === 1) return first;
      const { name, bytes } = gathered.next().value as Blob;
      const total = (size: 'rows' | 'plainBytes'): bigint => BigInt(sumOf(group, (blob) => blob[size]));
      const jsonTypes = unionOfJsonTypes(output.plan.columns, group);
      return { ...first, name, bytes, rows: total('rows'), plainBytes: total('plainBytes'), jsonTypes };
    });
  }
  return blobs;
}

/** So that one task's message can name them all, and those of as many other lists as there are `lists`. */
export function gatherForOneTask(blobs: Blob[], scope: OutputScope, lists = 1): Waves<Blob[]> {
  return gather(blobs, Math.max(32 * MiB, (sumOf(blobs, plainBytesOf) * lists) / 1000), scope);
}
