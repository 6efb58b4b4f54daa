import { RecordKind, Slot } from '../kernels/head-slots.ts';
import { SLACK_BYTES } from './block-end.ts';
import type { CurrentRecord } from './record.ts';

/** Why the body in a record that is itself whole is only a part of what the server had, in words for the report. */
export function whyPartial(record: CurrentRecord): string | undefined {
  if (record.kind === RecordKind.Revisit) return undefined;
  if (record.has(Slot.SegmentNumber)) return 'segment of a record, analysed without its continuation records';
  if (record.has(Slot.Truncated)) return 'body that the crawler cut (WARC-Truncated), analysed as far as it goes';
  if (record.status === 206 && !isWholeRange(record)) return 'fragment of a file (206 Partial Content)';
  // Servers get their lengths a little wrong too.
  return unservedBytesOf(record) > SLACK_BYTES ? 'body that is shorter than its Content-Length' : undefined;
}

/** Browsers ask for media by ranges, and often get all of it in one. */
export function isWholeRange(record: CurrentRecord): boolean {
  const [, last, size] = /^bytes 0-(\d+)\/(\d+)$/i.exec(record.headers('content-range').at(-1) ?? '') ?? [];
  return Number(last) + 1 === Number(size);
}

/** What the body lacks of its Content-Length. Crawlers that undo a coding leave the old length, so only one with none is judged. */
export function unservedBytesOf(record: CurrentRecord): number {
  if (!record.has(Slot.ContentLength) || record.has(Slot.ContentEncoding) || record.has(Slot.TransferEncoding))
    return 0;
  const held = record.slot(Slot.BlockStart) + record.length - record.slot(Slot.BodyStart);
  return held > 0 ? Number(record.value(Slot.ContentLength)) - held || 0 : 0;
}
