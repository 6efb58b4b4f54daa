import type { Funnel, Verdict } from '../../core/analysis/analysis.ts';
import { reasonsOf } from '../../core/analysis/funnel.ts';
import type { TaskTally } from '../../core/job/tally.ts';
import { PairFile } from '../../core/shuffle/pair-file.ts';
import { KEY_BIT, PAIR_BYTES } from '../../core/shuffle/pairs.ts';
import { RowWriter } from '../../core/shuffle/row-writer.ts';
import type { Spool } from '../../core/shuffle/spool.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import { Pairs } from '../../lib/messages.ts';
import { Hash64 } from '../../lib/util/hash.ts';
import { MiB } from '../../lib/util/units.ts';
import type { Collector } from '../collector.ts';
import { withoutSpans } from '../row-collectors.ts';

/** The coordinator holds the segments' sizes for every parse task, so only a large partial has many. */
const FEW_SEGMENTS = { bits: 4, upToBytes: 8 * MiB };

export function countsFor(funnel: Funnel, output: number, tally: TaskTally): TaskTally['funnels'][number] {
  const counts = { output, rows: 0, rejected: reasonsOf(funnel).map(() => 0) };
  tally.funnels.push(counts);
  return counts;
}

/** Counts the rows that are rejected, and passes on the others. */
export function withFunnel(collector: Collector, funnel: Funnel, counts: TaskTally['funnels'][number]): Collector {
  return {
    ...collector,
    emit(cells, verdict) {
      const reason = verdict?.rejected;
      counts.rows++;
      if (reason === undefined) return collector.emit(funnel.keepsRejected ? [...cells, null] : cells, verdict);
      const index = funnel.reasons.indexOf(reason);
      counts.rejected[index] = (counts.rejected[index] as number) + 1;
      if (funnel.keepsRejected) collector.emit([...cells, reason]);
    },
  };
}

/** Sets rows aside as JSON, and pairs each of their keys with the row's number in this task. */
export function keyedRowCollector(attempt: WorkAttempt, spool: Spool, output: number): Collector {
  const writer = new RowWriter(spool, { isFramed: true });
  const pairs = new PairFile(attempt, { name: `keys-${output}`, round: 0 });
  const hash = new Hash64();

  function addKeys(keys: NonNullable<Verdict['keys']>, row: number): void {
    if (keys instanceof BigUint64Array) {
      const halves = new Int32Array(keys.buffer, keys.byteOffset, 2 * keys.length);
      for (let at = 0; at < halves.length; at += 2)
        pairs.add(halves[at] as number, (halves[at + 1] as number) | KEY_BIT, row);
      return;
    }
    for (const key of keys) {
      const { low, high } = hash.start().addText(key).finish();
      pairs.add(low, high | KEY_BIT, row);
    }
  }

  return {
    emit(cells, verdict) {
      if (verdict?.keys) addKeys(verdict.keys, writer.rows);
      const text = JSON.stringify(withoutSpans(cells));
      const at = writer.begin(0, Buffer.byteLength(text));
      writer.bytes.utf8Write(text, at);
    },
    takeLeftOut: () => undefined,
    flush: () => writer.flush(),
    async finish() {
      const maxBits = pairs.count * PAIR_BYTES > FEW_SEGMENTS.upToBytes ? undefined : FEW_SEGMENTS.bits;
      const blobs = await pairs.toPartial({ output, pairs: Pairs.LINKS, maxBits });
      return blobs.map((blob) => ({ ...blob, rows: BigInt(writer.rows) }));
    },
    close: () => pairs.close(),
  };
}
