import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Frame } from '../../core/analysis/items.ts';
import { MiB } from '../../lib/util/units.ts';
import type { Window } from '../bytes/window.ts';
import { MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import { adviceOnRows, describeContent } from '../content-guess.ts';
import { HeadStatus, MAX_HEAD_BYTES, Slot } from '../kernels/head-slots.ts';
import { isCleanEnd, JUDGING_BYTES, judgeBlockEnd, SLACK_BYTES } from './block-end.ts';
import { findRecord, isLineEnd, LOOKAHEAD_BYTES, skipToRecord } from './boundaries.ts';
import { unservedBytesOf } from './partial-body.ts';
import { PROBLEMS } from './record.ts';
import { Need, type Place, type RecordSink } from './record-sink.ts';

/** A file with no record this near its start is not an archive. */
const SEARCH_BYTES = 4 * MiB;

export interface Stretch {
  /** Added to the window's offsets to name a place. */
  origin: number;
  /** The window's bytes are the object's own, so damage can be measured in them. */
  isStored: boolean;
  /** They are inflated from a gzip member that starts at `origin`. */
  startsMember?: boolean;
  /** The compressed frame that holds just these bytes, but for a terminator. */
  frameOf?(start: number, end: number): Frame | undefined;
  /** Stop at the first record boundary at or after this offset. */
  end: number;
}

/**
 * Reads uncompressed records, and carries on after damage. At a record boundary it remembers
 * nothing, so reading on from one is the same as having read up to it: that is what lets files be split.
 */
export class PlainRecords {
  /** Damage that ran to the end of a corrupt stream, left for the caller to report with its cause. */
  lostFrom: number | undefined;
  readonly #window: Window;
  readonly #sink: RecordSink;
  readonly #stretch: Stretch;

  constructor(window: Window, sink: RecordSink, stretch: Stretch) {
    this.#window = window;
    this.#sink = sink;
    this.#stretch = stretch;
  }

  async read(): Promise<void> {
    const window = this.#window;
    const { record, reading } = this.#sink;
    for (;;) {
      if (window.length < LOOKAHEAD_BYTES) await window.fill(LOOKAHEAD_BYTES);
      if (window.length > 0 && isSeparator(window.bytes[window.start])) {
        while (window.start < window.end && isSeparator(window.bytes[window.start])) window.start++;
        continue;
      }
      if (window.length === 0 || window.offset >= this.#stretch.end || reading.isFull) return;

      let headStatus = record.readHead(window.start, window.end);
      while (headStatus === HeadStatus.Incomplete && (await window.grow(MAX_HEAD_BYTES)))
        headStatus = record.readHead(window.start, window.end);
      if (headStatus !== HeadStatus.Valid) {
        await this.#skipDamage(headStatus);
        continue;
      }
      reading.isRecognised = true;
      const total = record.slot(Slot.BlockStart) + record.length;
      const wanted = Math.min(total, MAX_ITEM_BYTES) + JUDGING_BYTES;
      if (window.length < wanted) {
        await window.fill(wanted);
        record.readHead(window.start, window.end);
      }
      if (total > MAX_ITEM_BYTES && window.length >= wanted) await this.#readHuge(total);
      else this.#readHeld();
    }
  }

  #readHeld(): void {
    const window = this.#window;
    const { record, reading } = this.#sink;
    const start = window.start + record.slot(Slot.BlockStart);
    const { offset } = window;
    let end = start + record.length;
    let next = end;
    if (record.arc?.isFileHeader) {
      // Writers disagree on what the length of an ARC's version block counts, so it runs to the first record.
      const first = findRecord(window.bytes, start - 1, Math.max(end, start) + LOOKAHEAD_BYTES / 2, window.end);
      const endsWithMember = !this.#stretch.isStored && window.isEnded && !window.corruption;
      if (first >= 0 || endsWithMember) end = next = first >= 0 ? first : window.end;
    }
    const judged = judgeBlockEnd(window, { start, end, isWarc: !record.arc });
    if (judged.kind === 'short') {
      const held = Math.max(0, judged.next - start);
      const problem = `the record is cut short: ${held} of its ${record.length} bytes are there`;
      window.start = judged.next;
      if (!this.#keepsShort(offset, { start, held })) this.#damage(offset, problem);
      return;
    }
    const statedLength = record.length;
    if (judged.kind === 'repaired') {
      ({ end, next } = judged);
      record.length = end - start;
    }
    if (judged.kind === 'repaired' || (record.arc && record.arc.length === undefined))
      reading.note('record with a wrong length, mended');
    record.blockEnd = Math.min(end, start + record.length);
    window.start = next;
    const headStatus = record.arc?.isFileHeader ? HeadStatus.Valid : record.readHttpHead();
    if (headStatus !== HeadStatus.Valid) {
      this.#damage(offset, PROBLEMS[headStatus] as string);
      return;
    }
    // Then it was not the length that was wrong.
    const lacksBytes = record.length < statedLength && unservedBytesOf(record) > 0;
    this.#accept(offset, lacksBytes ? statedLength - record.length : undefined);
  }

  /** Keeps a record that lacks only its last few bytes. What comes before the cut in a compressed stream has passed no checksum. */
  #keepsShort(offset: number, { start, held }: { start: number; held: number }): boolean {
    const window = this.#window;
    const { record, reading } = this.#sink;
    const missingBytes = record.length - held;
    // Of a compressed stream that is cut, the terminator alone may be missing.
    if (missingBytes < -4 || missingBytes > SLACK_BYTES || held <= missingBytes || record.arc?.isFileHeader)
      return false;
    const corruption = window.length === 0 ? window.corruption : undefined;
    if (corruption && (reading.checksAll || !corruption.endsWith('is cut short'))) return false;
    record.length = Math.min(record.length, held);
    record.blockEnd = start + record.length;
    const isHeadWhole =
      record.readHttpHead() === HeadStatus.Valid &&
      (missingBytes <= 0 || record.base + record.slot(Slot.BodyStart) < record.blockEnd);
    if (!isHeadWhole) return false;
    this.#accept(offset, missingBytes > 0 ? missingBytes : undefined);
    return true;
  }

  #accept(offset: number, missingBytes: number | undefined): void {
    this.#sink.accept(this.#sink.need(this.#stretch.origin + offset), { ...this.#place(offset), missingBytes });
  }

  /** Keeps the start of a record that is too large to hold, and checks that the rest is there. */
  async #readHuge(total: number): Promise<void> {
    const window = this.#window;
    const { record } = this.#sink;
    const { offset } = window;
    const headStatus = record.readHttpHead();
    const need = headStatus === HeadStatus.Valid ? this.#sink.need(this.#stretch.origin + offset) : Need.Nothing;
    const kept = need === Need.Body ? MAX_ITEM_BYTES : 2 * MAX_HEAD_BYTES;
    window.bytes.copyWithin(REGIONS.huge.start, window.start, window.start + kept);
    record.base = REGIONS.huge.start;
    record.blockEnd = record.base + kept;

    const { scratch } = this.#sink.reading.scope;
    const overflow = need === Need.Body && this.#sink.wantsWhole ? join(scratch, 'overflow') : undefined;
    await window.skip(kept);
    if (overflow) await writeFile(overflow, window.take(total - kept));
    else await window.skip(total - kept);
    await window.fill(JUDGING_BYTES);
    if (window.offset === offset + total && isCleanEnd(window, window.start, !record.arc)) {
      if (headStatus === HeadStatus.Valid) this.#sink.accept(need, { ...this.#place(offset), isCut: true, overflow });
      else this.#damage(offset, PROBLEMS[headStatus] as string);
      return;
    }
    if (window.canSeek) await window.seek(offset);
    await skipToRecord(window, Number.POSITIVE_INFINITY);
    this.#damage(offset, `the record does not end where its length of ${record.length} bytes says`);
  }

  async #skipDamage(headStatus: HeadStatus): Promise<void> {
    const window = this.#window;
    const { reading } = this.#sink;
    const { offset } = window;
    const head = await window.peek(1024);
    const isRecordStart = /^(WARC\/\d|filedesc:)/.test(head.toString('latin1', 0, 9));
    reading.isRecognised ||= isRecordStart;
    const isFound = await skipToRecord(window, reading.isRecognised ? Number.POSITIVE_INFINITY : offset + SEARCH_BYTES);
    if (!isFound && !reading.isRecognised && !window.corruption) {
      throw reading.unreadable(`is not a WARC or ARC file: ${describeContent(head)}${adviceOnRows(reading)}`);
    }
    const isByteOrderMark = window.offset === 3 && head.toString('utf8', 0, 3) === '\ufeff';
    if (!isByteOrderMark)
      this.#damage(
        offset,
        PROBLEMS[isRecordStart || headStatus !== HeadStatus.Incomplete ? headStatus : HeadStatus.NotWarc] as string,
      );
  }

  /** From `offset` to where the window now is. */
  #damage(offset: number, reason: string): void {
    const place = this.#place(offset);
    if (this.#window.corruption && this.#window.length === 0) this.lostFrom = offset;
    else this.#sink.reading.damage(place.offset, place.bytes, reason);
  }

  #place(offset: number): Place {
    const { origin, isStored, startsMember, frameOf } = this.#stretch;
    const isBuried = !isStored && !(startsMember && offset === 0);
    const frame = frameOf?.(offset, this.#window.offset);
    return { offset: origin + offset, bytes: isStored ? this.#window.offset - offset : 0, isBuried, frame };
  }
}

function isSeparator(byte: number | undefined): boolean {
  return isLineEnd(byte) || byte === 0;
}
