// A file is its codec's opening, the encoder's header, the stretches, the encoder's footer and the codec's closing.
// It is the same bytes whether one task encodes it all or many do.
import { encoderOf, type OutputPlan } from '../core/job/output-plan.ts';
import { FrameReader } from '../core/shuffle/frame-reader.ts';
import { readSlices } from '../core/shuffle/slices.ts';
import type { WorkAttempt } from '../core/worker/handler.ts';
import type { Pieces, Slice } from '../lib/messages.ts';
import { codecOf } from './codecs/choose.ts';
import type { Chunks, Codec } from './codecs/codec.ts';
import { type RowRange, stretchesOf } from './stretches.ts';

/** Bytes, or where in the work store they are. */
export type FilePiece = Uint8Array | Slice[];

export interface Unit {
  bytes: Chunks;
  isSeparator: boolean;
  /** Once `bytes` has ended. */
  rows(): number;
}

function enclosureOf(output: OutputPlan): { header: string; footer: string; separator: string } {
  if (output.plan.query) return { header: '', footer: '', separator: '' };
  return encoderOf(output);
}

async function* dropping(count: number, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let toDrop = count;
  for await (const chunk of chunks) {
    yield chunk.subarray(toDrop);
    toDrop = Math.max(0, toDrop - chunk.length);
  }
}

/** What the codec is given, one at a time. Any stretch may start a part, so there its separator stands apart. */
export async function* unitsOf(attempt: WorkAttempt, range: RowRange): AsyncGenerator<Unit> {
  const { separator } = enclosureOf(range.output);
  for await (const stretch of stretchesOf(attempt, range)) {
    const mayStartFile = stretch.isFirst || range.output.options.partSize !== undefined;
    if (separator && mayStartFile && !stretch.isFirst)
      yield { bytes: [Buffer.from(separator)], isSeparator: true, rows: () => 0 };
    const bytes = mayStartFile ? dropping(separator.length, stretch.bytes) : stretch.bytes;
    yield { bytes, isSeparator: false, rows: () => stretch.rows };
  }
}

async function* enclosed<Piece extends FilePiece>(
  output: OutputPlan,
  codec: Codec,
  body: { data: AsyncIterable<Piece> | Piece[]; records(): AsyncIterable<Buffer> | Iterable<Buffer> },
): AsyncGenerator<Piece | Uint8Array> {
  const { header, footer } = enclosureOf(output);
  const [before, after]: [Buffer[], Buffer[]] = [[], []];
  async function* records(): AsyncGenerator<Buffer> {
    yield* before;
    yield* body.records();
    yield* after;
  }
  yield* codec.opening;
  if (header) yield* codec.encode([Buffer.from(header)], (record) => before.push(record));
  yield* body.data;
  if (footer) yield* codec.encode([Buffer.from(footer)], (record) => after.push(record));
  yield* await codec.closing(records());
}

export function encodedFile(attempt: WorkAttempt, range: RowRange): AsyncIterable<Uint8Array> {
  const codec = codecOf(attempt, range.output, range.rows.jsonTypes);
  const records: Buffer[] = [];
  async function* data(): AsyncGenerator<Uint8Array> {
    for await (const { bytes } of unitsOf(attempt, range)) yield* codec.encode(bytes, (record) => records.push(record));
  }
  return enclosed(range.output, codec, { data: data(), records: () => records });
}

export function joinedFile(attempt: WorkAttempt, output: OutputPlan, pieces: Pieces): AsyncIterable<FilePiece> {
  async function* records(): AsyncGenerator<Buffer> {
    const reader = new FrameReader(readSlices(attempt.job.files, pieces.metadata));
    while (reader.step() || (await reader.load())) yield reader.bytes.subarray(reader.bodyStart, reader.bodyEnd);
  }
  return enclosed(output, codecOf(attempt, output), { data: [pieces.data], records });
}
