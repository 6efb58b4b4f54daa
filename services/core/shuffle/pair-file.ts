import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Blob, Pairs } from '../../lib/messages.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import { hashOf, PAIR_BYTES, PairBatch } from './pairs.ts';
import { MAX_SEGMENT_BITS } from './partial-format.ts';
import { ALL_HASHES, segmentBitsFor } from './partitioning.ts';
import { spooled } from './spool.ts';

export const SEGMENTS = 2 ** MAX_SEGMENT_BITS;
/** For each segment. */
const HELD_PAIRS = 2048;

interface PairStyle {
  /** Unique among the attempt's files. */
  name: string;
  /** Which hashes cut it. */
  round: number;
  range?: typeof ALL_HASHES;
  /** In place of the round's hashes, for pairs that are cut by the low half of their owners. */
  placeOf?(low: number): number;
}

/** Sorts pairs into segments by the next bits of their hashes. What memory does not hold waits on the scratch disk. */
export class PairFile {
  count = 0;
  readonly #attempt: WorkAttempt;
  readonly #style: PairStyle & Required<Pick<PairStyle, 'range'>>;
  readonly #held = new PairBatch(SEGMENTS * HELD_PAIRS);
  readonly #counts = new Int32Array(SEGMENTS);
  /** For each segment, where its full blocks lie in the file. */
  readonly #blocks = Array.from({ length: SEGMENTS }, (): number[] => []);
  readonly #room = new PairBatch(HELD_PAIRS);
  #descriptor: number | undefined;
  #fileBytes = 0;

  constructor(attempt: WorkAttempt, { range = ALL_HASHES, ...style }: PairStyle) {
    this.#attempt = attempt;
    this.#style = { ...style, range };
  }

  /** One whose hash is outside the range is left out. */
  add(low: number, high: number, row: number): void {
    const { round, range, placeOf } = this.#style;
    const hash = placeOf ? placeOf(low) : hashOf(low, high, round);
    if (range.depth > 0 && hash >>> (32 - range.depth) !== range.prefix) return;
    const segment = (hash << range.depth) >>> (32 - MAX_SEGMENT_BITS);
    const count = this.#counts[segment] as number;
    const at = segment * HELD_PAIRS + count;
    const { words, rows } = this.#held;
    words[4 * at] = low;
    words[4 * at + 1] = high;
    rows[2 * at + 1] = row;
    this.count++;
    this.#counts[segment] = count + 1;
    if (count + 1 === HELD_PAIRS) this.#spill(segment);
  }

  addAll({ words, rows, count }: PairBatch): void {
    for (let at = 0; at < count; at++)
      this.add(words[4 * at] as number, words[4 * at + 1] as number, rows[2 * at + 1] as number);
  }

  /** A batch is valid until the next. */
  *pairsOf(segment: number): Generator<PairBatch> {
    const room = this.#room;
    for (const position of this.#blocks[segment] as number[]) {
      const bytes = readSync(this.#descriptor as number, room.bytes, 0, room.bytes.length, position);
      if (bytes < room.bytes.length) throw new Error('a scratch file is cut short');
      room.count = HELD_PAIRS;
      yield room;
    }
    room.count = this.#heldOf(segment).copy(room.bytes) / PAIR_BYTES;
    yield room;
  }

  /** Gives no blob if there are no pairs. */
  async toPartial({
    output,
    pairs,
    maxBits = MAX_SEGMENT_BITS,
  }: {
    output: number;
    pairs: Pairs;
    maxBits?: number;
  }): Promise<Blob[]> {
    const { name, range } = this.#style;
    const attempt = { ...this.#attempt, name: `${this.#attempt.name}.${name}` };
    const joined = SEGMENTS >> Math.min(maxBits, segmentBitsFor(this.count * PAIR_BYTES));
    const blobs = await spooled(attempt, { output, isCompressed: true }, async (spool) => {
      const segmentBytes: bigint[] = [];
      for (let first = 0; first < SEGMENTS; first += joined) {
        const start = spool.seekPoint();
        for (let segment = first; segment < first + joined; segment++)
          for (const { bytes, count } of this.pairsOf(segment)) spool.writeBytes(bytes.subarray(0, count * PAIR_BYTES));
        segmentBytes.push(BigInt(spool.seekPoint() - start));
        await nextTurn();
      }
      spool.endBlob({ range, segmentBytes });
    });
    return blobs.map((blob) => ({ ...blob, pairs }));
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  #heldOf(segment: number): Buffer {
    const start = segment * HELD_PAIRS;
    return this.#held.bytes.subarray(start * PAIR_BYTES, (start + (this.#counts[segment] as number)) * PAIR_BYTES);
  }

  #spill(segment: number): void {
    this.#descriptor ??= openSync(join(this.#attempt.scratch, `pairs-${this.#style.name}`), 'w+');
    writeFileSync(this.#descriptor, this.#heldOf(segment));
    this.#blocks[segment]?.push(this.#fileBytes);
    this.#fileBytes += HELD_PAIRS * PAIR_BYTES;
    this.#counts[segment] = 0;
  }
}
