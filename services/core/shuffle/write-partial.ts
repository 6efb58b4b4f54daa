import type { Blob } from '../../lib/messages.ts';
import type { AnyReduce } from '../analysis/rounds.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import { MAX_COUNTED_BYTES, type Partitioning, ShuffleKernel } from './kernel.ts';
import { inSegments } from './segment-file.ts';
import { spooled } from './spool.ts';

export interface PartialStyle extends Partitioning {
  output: number;
  /** Makes lines with the same keys one, as far as memory allows. */
  combining?: AnyReduce;
}

export function writePartial(
  chunks: AsyncIterable<Buffer>,
  attempt: WorkAttempt,
  style: PartialStyle,
): Promise<Blob[]> {
  const { output, combining, range } = style;
  const kernel = ShuffleKernel.borrow();
  return spooled(attempt, { output, isCompressed: true }, async (spool) => {
    const segmentBytes: bigint[] = [];
    if (combining) kernel.startCounting(combining);
    for await (const segment of inSegments(chunks, attempt, { ...style, kernel })) {
      const start = spool.seekPoint();
      for await (const lines of segment) {
        if (!combining) spool.writeBytes(lines);
        else if (kernel.countLines(lines) > MAX_COUNTED_BYTES) spool.writeBytes(kernel.drain());
      }
      if (combining) spool.writeBytes(kernel.drain());
      segmentBytes.push(BigInt(spool.seekPoint() - start));
    }
    spool.endBlob({ range, segmentBytes });
  }).finally(() => kernel.release());
}
