import { KiB } from '../../lib/util/units.ts';
import { gunzipMember, isPadding, skipPadding, startsGzip } from '../bytes/gunzip.ts';
import { type Inflater, inflaterFor } from '../bytes/inflater.ts';
import type { Verified } from '../bytes/source.ts';
import type { Window } from '../bytes/window.ts';
import { type Kernels, MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import { verifyEarlyStop } from '../early-stop.ts';
import { HeadStatus, MEMBER_SLACK_BYTES, MemberEnd, PassSlot, RecordKind, Slot } from '../kernels/head-slots.ts';
import type { Covered, Extent } from '../reading.ts';
import { ARC_LINE_BYTES, parseArcLine } from './arc-line.ts';
import { isLineEnd } from './boundaries.ts';
import { PlainRecords } from './plain-records.ts';
import { HEAD_SLOTS } from './record.ts';
import { Need, type RecordSink } from './record-sink.ts';
import { BY_KIND } from './unused-records.ts';

/** Kept at hand before each member, so that few have to be tried twice. */
const LEAD_BYTES = 64 * KiB;
/** Enough for the gzip header and both heads, stored. */
const HEAD_BYTES = 768 * KiB;
const MAX_TERMINATOR_BYTES = 16;
/** The region's second half, which leaves the current record's head alone. */
const PROBE = REGIONS.head.start + 768 * KiB;
const PROBE_SLOTS = REGIONS.slots.start + 8 * KiB;
const PASSED = REGIONS.slots.start + 24 * KiB;

enum Outcome {
  Read,
  NeedMore,
  /** Not one sound record in one member. */
  Irregular,
}

/**
 * Reads gzipped archives. The usual member, one record that fits in memory, is skipped or
 * inflated in one call. Anything else goes through the stream reader, up to the next usual member.
 */
export class GzipRecords {
  readonly #window: Window;
  readonly #sink: RecordSink;
  readonly #kernels: Kernels;
  readonly #mayHop: boolean;
  #inflater: Inflater | undefined;
  /** How many bytes of the current member might be needed. */
  #span = 0;

  constructor(window: Window, sink: RecordSink) {
    this.#window = window;
    this.#sink = sink;
    this.#kernels = sink.reading.scope.workspace.kernels;
    this.#mayHop = !sink.reading.checksAll;
  }

  async read(extent: Extent): Promise<Covered> {
    const window = this.#window;
    const { reading } = this.#sink;
    if (!extent.isExact && !(await this.#skipToMember(extent.end)))
      return { startedAt: extent.end, stoppedAt: extent.end };
    const startedAt = window.offset;
    for (;;) {
      if (window.length < LEAD_BYTES && !window.isEnded) await window.fill(LEAD_BYTES);
      if (window.length > 0 && isPadding(window.bytes[window.start])) {
        await skipPadding(window);
        continue;
      }
      if (window.length === 0 || window.offset >= extent.end || reading.isFull)
        return { startedAt, stoppedAt: window.offset };
      let outcome = this.#readMembers(extent.end);
      while (outcome === Outcome.NeedMore) {
        const wasEnded = window.isEnded;
        const hasGrown = await window.grow(this.#span);
        outcome = hasGrown || window.isEnded !== wasEnded ? this.#readMember() : Outcome.Irregular;
      }
      if (outcome === Outcome.Irregular) await this.#readAsStream();
    }
  }

  /** Reads those that are at hand, up to one that cannot be read at once. */
  #readMembers(extentEnd: number): Outcome {
    const window = this.#window;
    const { reading } = this.#sink;
    const lastWithLead = window.isEnded ? window.end : window.end - LEAD_BYTES + 1;
    const stop = Math.min(Math.max(lastWithLead, window.start + 1), window.start + extentEnd - window.offset);
    let outcome = Outcome.Read;
    while (outcome === Outcome.Read && window.start < stop && !reading.isFull) {
      const hasHeads = this.#passUnwanted(stop);
      if (!hasHeads && (window.start >= stop || isPadding(window.bytes[window.start]))) break;
      outcome = hasHeads ? this.#readRecord() : this.#readMember();
    }
    return outcome;
  }

  /** Returns whether the heads of the member at the window's start have been read. */
  #passUnwanted(stop: number): boolean {
    const window = this.#window;
    const { record, reading, wantsPages } = this.#sink;
    if (!wantsPages || !this.#mayHop || record.isArc) return false;
    const head = REGIONS.head.start;
    const { words } = reading.scope.workspace;
    window.start = this.#kernels.passMembers(window.start, stop, window.end, window.isEnded, head, HEAD_SLOTS, PASSED);
    this.#countPassed(RecordKind.Request, words[(PASSED >> 2) + PassSlot.Requests] as number);
    this.#countPassed(RecordKind.Metadata, words[(PASSED >> 2) + PassSlot.Metadata] as number);
    record.moveTo(head);
    return words[(PASSED >> 2) + PassSlot.HasHeads] === 1;
  }

  #countPassed(kind: RecordKind, count: number): void {
    if (count === 0) return;
    this.#sink.reading.isRecognised = true;
    this.#sink.reading.pass(BY_KIND[kind], count);
  }

  #readMember(): Outcome {
    const { record } = this.#sink;
    const { start, end } = this.#window;
    this.#kernels.startMember(start, end, REGIONS.head.start);
    let headStatus = record.readHead(REGIONS.head.start, 0);
    if (headStatus === HeadStatus.Valid) headStatus = record.readHttpHead();
    this.#span = HEAD_BYTES;
    if (headStatus === HeadStatus.Valid) return this.#readRecord();
    return headStatus === HeadStatus.Incomplete ? Outcome.NeedMore : Outcome.Irregular;
  }

  /** The rest of a member whose heads have been read. */
  #readRecord(): Outcome {
    const window = this.#window;
    const { record, reading } = this.#sink;
    const { start, end, offset } = window;
    reading.isRecognised = true;

    const blockEnd = record.slot(Slot.BlockStart) + record.length;
    if (blockEnd > MAX_ITEM_BYTES || (record.arc && record.arc.length === undefined)) return Outcome.Irregular;
    const limit = blockEnd + (blockEnd >> 4) + MEMBER_SLACK_BYTES;
    this.#span = limit + 16;
    const need = this.#sink.need(offset);
    let memberEnd: number = MemberEnd.Doubt;
    if (need !== Need.Body && this.#mayHop) {
      memberEnd = this.#kernels.findMemberEnd(blockEnd + (record.arc ? 1 : 4), start + limit, end, window.isEnded);
    }
    if (memberEnd === MemberEnd.NeedMore) return Outcome.NeedMore;
    if (memberEnd === MemberEnd.Doubt) memberEnd = this.#inflate(blockEnd);
    if (memberEnd < 0) return memberEnd === MemberEnd.NeedMore ? Outcome.NeedMore : Outcome.Irregular;
    window.start = memberEnd;
    this.#sink.accept(need, { offset, bytes: memberEnd - start });
    return Outcome.Read;
  }

  /** Inflates the member, and returns its end if it holds just this record. */
  #inflate(blockEnd: number): number {
    const { bytes, start, end, isEnded } = this.#window;
    const { record, reading } = this.#sink;
    if (!this.#inflater) {
      this.#inflater = inflaterFor(reading.scope.workspace);
      reading.scope.tally.inflaters.add(this.#inflater.name);
    }
    // A large member that is surely not all here is not worth a try.
    if (!isEnded && end - start < blockEnd >> 3) return MemberEnd.NeedMore;
    const into = REGIONS.inflated.start;
    if (!this.#inflater.inflate(start, end, into, blockEnd + MAX_TERMINATOR_BYTES)) return MemberEnd.NeedMore;
    const { sizes } = this.#inflater;
    const inflatedEnd = into + (sizes[1] as number);
    record.base = into;
    record.blockEnd = into + blockEnd;
    if (inflatedEnd < record.blockEnd) return MemberEnd.Doubt;
    for (let at = record.blockEnd; at < inflatedEnd; at++) if (!isLineEnd(bytes[at])) return MemberEnd.Doubt;
    return start + (sizes[0] as number);
  }

  /** Reads this member and those that continue it. An offset in them is the member's plus the inflated bytes before. */
  async #readAsStream(): Promise<void> {
    const window = this.#window;
    const { reading } = this.#sink;
    const origin = window.offset;
    const progress = { memberAt: origin };
    const verified = { bytes: 0 };
    const inflated = window.derive(REGIONS.inflated, this.#inflateRun(progress, verified));
    const records = new PlainRecords(inflated, this.#sink, {
      origin,
      isStored: false,
      startsMember: true,
      end: Number.POSITIVE_INFINITY,
    });
    reading.scope.tally.inflaters.add('zlib');
    try {
      await records.read();
      await verifyEarlyStop(inflated, verified, reading);
    } finally {
      await inflated.close();
    }
    if (!inflated.corruption) return;

    const failedAt = window.offset;
    const lostFrom = records.lostFrom ?? inflated.offset;
    await window.seek(progress.memberAt + 1);
    const isFound = await this.#skipToMember(Number.POSITIVE_INFINITY);
    if (!isFound && !reading.isRecognised)
      throw reading.unreadable(`cannot be read as a web archive: ${inflated.corruption}`);
    const damagedFrom = lostFrom === 0 ? origin : Math.min(failedAt, window.offset - 1);
    reading.damage(origin + lostFrom, window.offset - damagedFrom, inflated.corruption);
  }

  async *#inflateRun(progress: { memberAt: number }, verified: Verified): AsyncGenerator<Buffer> {
    const window = this.#window;
    do {
      progress.memberAt = window.offset;
      yield* gunzipMember(window, this.#kernels, verified);
      await skipPadding(window);
      await window.fill(LEAD_BYTES);
    } while (startsGzip(window.bytes, window.start, window.end) && !this.#startsRecord());
  }

  /** Whether the member at the window's start begins with a record. It looks at LEAD_BYTES at most. */
  #startsRecord(): boolean {
    const { bytes, start, end } = this.#window;
    this.#kernels.startMember(start, Math.min(end, start + LEAD_BYTES), PROBE);
    this.#kernels.useBytes(PROBE, 0, PROBE_SLOTS);
    const lineEnd = this.#kernels.firstLineEnd(ARC_LINE_BYTES);
    if (lineEnd === 0) return false;
    const isWarc = lineEnd < PROBE + 16 && /^WARC\/\d+\.\d+\s*$/.test(bytes.latin1Slice(PROBE, lineEnd));
    return isWarc || parseArcLine(bytes, PROBE, lineEnd) !== undefined;
  }

  /** Moves to the first member from here on that begins with a record. Returns false at the end, or at `limit`. */
  async #skipToMember(limit: number): Promise<boolean> {
    const window = this.#window;
    for (await window.fill(LEAD_BYTES); window.length > 0 && window.offset < limit; ) {
      if (startsGzip(window.bytes, window.start, window.end) && this.#startsRecord()) return true;
      window.start = this.#kernels.find(window.start + 1, window.end, 0x1f);
      if (window.length < LEAD_BYTES) await window.fill(LEAD_BYTES);
    }
    return false;
  }
}
