import { KiB } from '../../lib/util/units.ts';
import type { Window } from '../bytes/window.ts';
import { REGIONS } from '../bytes/workspace.ts';
import { describeContent, hasOwnTables } from '../content-guess.ts';
import type { Covered, Extent, Reading } from '../reading.ts';
import { csvFormat } from './csv-rows.ts';
import { articleFormat } from './gkg.ts';
import { HEAD_BYTES, headLines } from './head-lines.ts';
import { jsonFormat } from './json-rows.ts';
import { decodeSlice, isBinary, type Line, readLines, skipLine, type TextFormat } from './lines.ts';
import { logFormat } from './logs/log-rows.ts';
import { transcode, transcodingFor } from './transcode.ts';

export interface TextSource {
  window: Window;
  /** The first HEAD_BYTES. */
  head: Buffer;
  extent: Extent;
  /** The window's bytes are the object's own. */
  isStored: boolean;
}

/** Decoding a short line costs mostly the call, so ASCII is decoded this much at a time, and lines are cut from that. */
const BLOCK_BYTES = 16 * KiB;

function plainLines(reading: Reading): TextFormat {
  const { bytes, kernels } = reading.scope.workspace;
  /** By offsets in the text, since the window's bytes move. It has no text unless it is all ASCII. */
  const block = { offset: 0, endOffset: 0, text: '' };
  function textOf({ start, end, offset, loadedEnd }: Line): string {
    const endOffset = offset + end - start;
    if (endOffset > block.endOffset) {
      const blockEnd = Math.max(end, Math.min(loadedEnd, start + BLOCK_BYTES));
      block.offset = offset;
      block.endOffset = offset + blockEnd - start;
      // A line that starts after a byte-order mark is not at its offset.
      const isAscii = kernels.isAscii(start, blockEnd) && bytes[start - 1] !== 0xbf;
      block.text = isAscii ? bytes.latin1Slice(start, blockEnd) : '';
    }
    return block.text
      ? block.text.slice(offset - block.offset, endOffset - block.offset)
      : decodeSlice(reading, start, end);
  }
  return { canSplit: true, take: (line) => reading.analyse(textOf(line), line.offset, line.bytes) };
}

/** A few control bytes may stand in text, but not many, and not among bytes that are no UTF-8. */
function isText(head: Buffer): boolean {
  const start = head.subarray(0, 4096);
  const controls = start.filter(isBinary).length;
  if (controls > 8 + start.length / 20) return false;
  const strangers = controls > start.length / 50 ? start.toString().split('\ufffd').length - 1 : 0;
  return strangers <= start.length / 50;
}

function formatOf(head: Buffer, reading: Reading): TextFormat {
  const { reads, options } = reading.scope.job;
  if (!isText(head))
    throw reading.unreadable(`is not text (--encoding names an encoding, if it is): ${describeContent(head)}`);
  if (reads === 'lines') return plainLines(reading);
  const lines = headLines(head);
  if (lines.length === 0 && head.length < HEAD_BYTES) return { canSplit: false, take() {} };
  if (reads === 'articles') return articleFormat(lines, reading);
  const isCsv = options.delimiter || options.header || options.columns;
  if (!isCsv && hasOwnTables(head))
    throw reading.unreadable(`is not read as rows unless --header or --columns says how: ${describeContent(head)}`);
  return jsonFormat(lines, reading) ?? (isCsv ? undefined : logFormat(lines, reading)) ?? csvFormat(head, reading);
}

/**
 * Reads lines, GKG articles or rows. Returns what it covered of a text that can be split. Any other
 * is read whole by the split that starts at 0, and then it returns undefined.
 */
export async function readText(
  { window, head, extent, isStored }: TextSource,
  reading: Reading,
): Promise<Covered | undefined> {
  const change = transcodingFor(head, reading.scope.job.options.encoding);
  if (!change) return readUtf8({ window, head, extent, isStored }, reading);
  if (extent.start > 0) return undefined;
  const utf8 = window.derive(REGIONS.bodyA, transcode(window.rest(), head, change.encoding));
  try {
    await readUtf8(
      { window: utf8, head: await utf8.peek(HEAD_BYTES), extent: { ...extent, end: Infinity }, isStored: false },
      reading,
    );
  } finally {
    await utf8.close();
  }
  return undefined;
}

async function readUtf8(
  { window, head, extent, isStored }: TextSource,
  reading: Reading,
): Promise<Covered | undefined> {
  if (window.corruption && !head.includes(0x0a)) return undefined;
  const format = formatOf(head, reading);
  reading.isRecognised = true;
  if (extent.start > 0 && !format.canSplit) return undefined;
  if (!extent.isExact && !(await skipLine(window, extent.end))) return { startedAt: extent.end, stoppedAt: extent.end };
  const startedAt = window.offset;
  await readLines(window, format, reading, { end: format.canSplit ? extent.end : Number.POSITIVE_INFINITY, isStored });
  const problem = window.corruption || reading.isFull ? undefined : format.finish?.();
  if (problem) reading.damage(window.offset, 0, problem);
  return { startedAt, stoppedAt: window.offset };
}
