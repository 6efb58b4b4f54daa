import { KiB } from '../../lib/util/units.ts';
import { isPadding } from '../bytes/gunzip.ts';
import { type Inflater, inflaterFor } from '../bytes/inflater.ts';
import type { Window } from '../bytes/window.ts';
import { type Kernels, MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import { HeadStatus, MEMBER_SLACK_BYTES, MemberEnd, PassSlot, RecordKind, Slot } from '../kernels/head-slots.ts';
import { isLineEnd } from './boundaries.ts';
import { HEAD_SLOTS } from './record.ts';
import { Need, type RecordSink } from './record-sink.ts';
import { BY_KIND } from './unused-records.ts';

/** Kept at hand before each member, so that few have to be tried twice. */
export const LEAD_BYTES = 64 * KiB;
/** Enough for the gzip header and both heads, stored. */
const HEAD_BYTES = 768 * KiB;
const MAX_TERMINATOR_BYTES = 16;
const PASSED = REGIONS.slots.start + 24 * KiB;

export enum Outcome {
  Read,
  NeedMore,
  /** Not one sound record in one member. */
  Irregular,
}

/** Reads gzip members that hold one record which fits in memory. Each is skipped, or inflated in one call. */
export class UsualMembers {
  readonly #window: Window;
  readonly #sink: RecordSink;
  readonly #kernels: Kernels;
  readonly #mayHop: boolean;
  #inflater: Inflater | undefined;
  /** So that the same bytes are not tried twice. */
  #lastFailure: { offset: number; length: number; room: number } | undefined;
  /** How many bytes of the current member might be needed. */
  span = 0;

  constructor(window: Window, sink: RecordSink) {
    this.#window = window;
    this.#sink = sink;
    this.#kernels = sink.reading.scope.workspace.kernels;
    this.#mayHop = !sink.reading.checksAll;
  }

  /** Reads those that are at hand, up to one that cannot be read at once. */
  readMany(extentEnd: number): Outcome {
    const window = this.#window;
    const { reading } = this.#sink;
    const lastWithLead = window.isEnded ? window.end : window.end - LEAD_BYTES + 1;
    const stop = Math.min(Math.max(lastWithLead, window.start + 1), window.start + extentEnd - window.offset);
    let outcome = Outcome.Read;
    while (outcome === Outcome.Read && window.start < stop && !reading.isFull) {
      const hasHeads = this.#passUnwanted(stop);
      if (!hasHeads && (window.start >= stop || isPadding(window.bytes[window.start]))) break;
      if (!this.#mayHop && !this.#sink.record.isArc && this.#readWhole()) continue;
      outcome = hasHeads ? this.#readRecord() : this.readOne();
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

  readOne(): Outcome {
    const { record } = this.#sink;
    const { start, end } = this.#window;
    this.#kernels.startMember(start, end, REGIONS.head.start);
    let headStatus = record.readHead(REGIONS.head.start, 0);
    if (headStatus === HeadStatus.Valid) headStatus = record.readHttpHead();
    this.span = HEAD_BYTES;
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
    this.span = limit + 16;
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

  /** Where every member is inflated anyway, its heads need not be inflated first. False unless it is a usual one. */
  #readWhole(): boolean {
    const window = this.#window;
    const { record, reading } = this.#sink;
    const { start, offset } = window;
    const into = REGIONS.inflated.start;
    const sizes = this.#inflateMember(MAX_ITEM_BYTES);
    if (!sizes) return false;
    const inflatedEnd = into + (sizes[1] as number);
    if (record.readHead(into, inflatedEnd) !== HeadStatus.Valid || record.isArc) return false;
    record.blockEnd = into + record.slot(Slot.BlockStart) + record.length;
    if (!this.#endsWithRecord(inflatedEnd) || record.readHttpHead() !== HeadStatus.Valid) return false;
    reading.isRecognised = true;
    const need = this.#sink.need(offset);
    window.start = start + (sizes[0] as number);
    this.#sink.accept(need, { offset, bytes: window.start - start });
    return true;
  }

  /** Inflates the member, and returns its end if it holds just this record. */
  #inflate(blockEnd: number): number {
    const { start, end, isEnded } = this.#window;
    const { record } = this.#sink;
    // A large member that is surely not all here is not worth a try.
    if (!isEnded && end - start < blockEnd >> 3) return MemberEnd.NeedMore;
    const into = REGIONS.inflated.start;
    const sizes = this.#inflateMember(blockEnd + MAX_TERMINATOR_BYTES);
    if (!sizes) return MemberEnd.NeedMore;
    record.base = into;
    record.blockEnd = into + blockEnd;
    return this.#endsWithRecord(into + (sizes[1] as number)) ? start + (sizes[0] as number) : MemberEnd.Doubt;
  }

  /** Gives its stored and inflated sizes. */
  #inflateMember(room: number): Uint32Array | undefined {
    const { start, end, offset, length } = this.#window;
    const { scope } = this.#sink.reading;
    const failure = this.#lastFailure;
    if (failure?.offset === offset && failure.length === length && failure.room >= room) return undefined;
    if (!this.#inflater) {
      this.#inflater = inflaterFor(scope.workspace);
      scope.tally.inflaters.add(this.#inflater.name);
    }
    if (this.#inflater.inflate(start, end, REGIONS.inflated.start, room)) return this.#inflater.sizes;
    this.#lastFailure = { offset, length, room };
    return undefined;
  }

  #endsWithRecord(inflatedEnd: number): boolean {
    const { blockEnd } = this.#sink.record;
    if (inflatedEnd < blockEnd || inflatedEnd > blockEnd + MAX_TERMINATOR_BYTES) return false;
    for (let at = blockEnd; at < inflatedEnd; at++) if (!isLineEnd(this.#window.bytes[at])) return false;
    return true;
  }
}
