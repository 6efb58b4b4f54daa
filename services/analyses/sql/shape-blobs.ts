// What a parse task tells of its rows, as one line of JSON in a blob.
import { readSlices } from '../../core/shuffle/slices.ts';
import { spooled } from '../../core/shuffle/spool.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import type { Blob, Slice } from '../../lib/messages.ts';
import { linesOf } from '../../lib/text/lines.ts';
import { decodeShapes, encodeShapes, type TableShapes } from './types/shape.ts';

/** In place of a signature, for a task that has run no plan. */
export const NO_PLAN = '-';

export interface Shapes {
  tables: TableShapes;
  /** From probes. They count only for a table of which no row is read. */
  samples: TableShapes;
  /** The task's `Work` in base64, and how much damage it found, should it have to be done again. */
  work?: string;
  damaged?: number;
}

export async function storeShapes(
  attempt: WorkAttempt,
  shapes: Shapes,
  place: { output: number; signature: string },
): Promise<Blob[]> {
  const own = { ...attempt, name: `${attempt.name}-shapes` };
  const blobs = await spooled(own, { output: place.output, isCompressed: false }, async (spool) =>
    spool.writeText(`${encodeShapes(shapes)}\n`),
  );
  return blobs.map((blob) => ({ ...blob, signature: place.signature }));
}

export async function* readShapes({ job }: WorkAttempt, slices: Slice[]): AsyncGenerator<Shapes> {
  for await (const line of linesOf(readSlices(job.files, slices))) yield decodeShapes<Shapes>(line);
}
