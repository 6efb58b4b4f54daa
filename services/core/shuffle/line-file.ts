// The lines of partials, on their way to DuckDB.
import { open } from 'node:fs/promises';
import type { HashRange, Slice } from '../../lib/messages.ts';
import { inWholeLines } from '../../lib/text/lines.ts';
import type { WorkAttempt } from '../worker/handler.ts';
import { ShuffleKernel } from './kernel.ts';
import { SKIPPED_LINE } from './line-sql.ts';
import { MAX_LINE_BYTES } from './partial-format.ts';
import { readSlices } from './slices.ts';

const LF = 0x0a;

export interface LineFile {
  path: string;
  bytes: number;
  /** No line is longer. */
  maxLineBytes: number;
}

/** With a range, only those in it. */
export async function* linesIn(
  { job, signal }: WorkAttempt,
  { slices, range }: { slices: Slice[]; range?: HashRange },
  keyCells: number[],
): AsyncGenerator<Buffer> {
  const chunks = readSlices(job.files, slices);
  const kernel = ShuffleKernel.borrow();
  try {
    for await (const chunk of range ? inWholeLines(chunks) : chunks) {
      signal.throwIfAborted();
      yield* range ? kernel.partition(chunk, { keyCells, range, bits: 0 }) : [chunk];
    }
  } finally {
    kernel.release();
  }
}

export async function saveLines(chunks: AsyncIterable<Buffer>, path: string): Promise<LineFile> {
  const file = await open(path, 'w');
  const saved = { path, bytes: 0, maxLineBytes: MAX_LINE_BYTES };
  let unfinishedBytes = 0;
  try {
    await file.appendFile(SKIPPED_LINE);
    for await (const chunk of chunks) {
      await file.appendFile(chunk);
      saved.bytes += chunk.length;
      saved.maxLineBytes = Math.max(saved.maxLineBytes, unfinishedBytes + chunk.length);
      const lastEnd = chunk.lastIndexOf(LF) + 1;
      unfinishedBytes = (lastEnd > 0 ? 0 : unfinishedBytes) + chunk.length - lastEnd;
    }
    return saved;
  } finally {
    await file.close();
  }
}
