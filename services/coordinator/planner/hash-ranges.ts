// Ranges of hashes are halved, so any two either nest or have nothing in common.
import { OLD_INDEX_BYTES } from '../../core/shuffle/partial-format.ts';
import { ALL_HASHES } from '../../core/shuffle/partitioning.ts';
import { sliceOf } from '../../core/shuffle/slices.ts';
import type { Blob, Slice } from '../../lib/messages.ts';
import { sumOf } from '../../lib/util/sum.ts';
import { MiB } from '../../lib/util/units.ts';

/** With a partial's segments below it, that leaves a bit of the hash to spare. */
const MAX_DEPTH = 24;
/** So little may be read by both halves of a range, and filtered. */
const CHEAP_BYTES = 16 * MiB;

export interface Range {
  depth: number;
  prefix: number;
}

/** What one partial has of a range. */
export interface Portion {
  slice: Slice;
  /** Before compression. */
  plainBytes: number;
  /** The slice has lines from outside the range too. */
  isWider: boolean;
}

export interface Share {
  range: Range;
  portions: Portion[];
}

export const plainBytesOf = ({ plainBytes, bytes }: Blob): number => Number(plainBytes || bytes);
export const rangeOf = ({ range }: Blob): Range => range ?? ALL_HASHES;

const widthOf = ({ depth }: Range): number => 2 ** (32 - depth);

class Partial {
  readonly #blob: Blob;
  readonly #start: number;
  readonly #end: number;
  /** Where each segment starts, and then the end. */
  readonly #offsets: number[];
  readonly #segmentWidth: number;
  readonly #ratio: number;

  constructor(blob: Blob) {
    const range = rangeOf(blob);
    this.#blob = blob;
    this.#start = range.prefix * widthOf(range);
    this.#end = this.#start + widthOf(range);
    this.#offsets = blob.range ? [0] : [OLD_INDEX_BYTES, Number(blob.bytes)];
    for (const bytes of blob.segmentBytes) this.#offsets.push((this.#offsets.at(-1) as number) + Number(bytes));
    this.#segmentWidth = widthOf(range) / (this.#offsets.length - 1);
    this.#ratio = plainBytesOf(blob) / Number(blob.bytes);
  }

  /** Nothing if it has no bytes there. */
  look(range: Range) {
    const from = Math.max(this.#start, range.prefix * widthOf(range));
    const to = Math.min(this.#end, (range.prefix + 1) * widthOf(range));
    if (from >= to) return undefined;
    const start = this.#offsets[Math.floor((from - this.#start) / this.#segmentWidth)] as number;
    const end = this.#offsets[Math.ceil((to - this.#start) / this.#segmentWidth)] as number;
    if (start === end) return undefined;
    const readBytes = (end - start) * this.#ratio;
    // The share of a segment that is wider than the range can only be guessed.
    const segmentShare = widthOf(range) / this.#segmentWidth;
    return { partial: this, start, end, readBytes, plainBytes: readBytes * Math.min(1, segmentShare), segmentShare };
  }

  slice(start: number, end: number): Slice {
    return sliceOf(this.#blob, start, end);
  }
}

/** Cuts the partials' range into shares of up to `maxBytes`, as far as their segments allow. One key is never cut. */
export function sharesOf(blobs: Blob[], maxBytes: number, range: Range = ALL_HASHES): Generator<Share> {
  return cut(
    blobs.map((blob) => new Partial(blob)),
    { depth: range.depth, prefix: range.prefix },
    maxBytes,
  );
}

/** As a task of a round is told it. */
export function inputOfShare({ range, portions }: Share): { slices: Slice[]; range?: Range; plainBytes: bigint } {
  return {
    slices: portions.map(({ slice }) => slice),
    range: portions.some(({ isWider }) => isWider) ? range : undefined,
    plainBytes: BigInt(Math.ceil(sumOf(portions, ({ plainBytes }) => plainBytes))),
  };
}

function* cut(partials: Partial[], range: Range, maxBytes: number): Generator<Share> {
  const looks = partials.flatMap((partial) => partial.look(range) ?? []);
  if (looks.length === 0) return;
  const readTwice = sumOf(looks, ({ readBytes, segmentShare }) => (segmentShare <= 1 ? readBytes : 0));
  const isWorthIt = readTwice <= Math.max(CHEAP_BYTES, sumOf(looks, ({ readBytes }) => readBytes) / 3);
  if (sumOf(looks, ({ plainBytes }) => plainBytes) > maxBytes && isWorthIt && range.depth < MAX_DEPTH) {
    const within = looks.map(({ partial }) => partial);
    for (const half of [0, 1])
      yield* cut(within, { depth: range.depth + 1, prefix: 2 * range.prefix + half }, maxBytes);
    return;
  }
  const portions = looks.map(({ partial, start, end, plainBytes, segmentShare }) => ({
    slice: partial.slice(start, end),
    plainBytes,
    isWider: segmentShare < 1,
  }));
  yield { range, portions };
}
