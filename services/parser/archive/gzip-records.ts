import { KiB } from '../../lib/util/units.ts';
import { gunzipMember, isPadding, skipPadding, startsGzip } from '../bytes/gunzip.ts';
import type { Verified } from '../bytes/source.ts';
import type { Window } from '../bytes/window.ts';
import { type Kernels, REGIONS } from '../bytes/workspace.ts';
import { verifyEarlyStop } from '../early-stop.ts';
import type { Covered, Extent } from '../reading.ts';
import { ARC_LINE_BYTES, parseArcLine } from './arc-line.ts';
import { PlainRecords } from './plain-records.ts';
import type { RecordSink } from './record-sink.ts';
import { LEAD_BYTES, Outcome, UsualMembers } from './usual-members.ts';

/** The region's second half, which leaves the current record's head alone. */
const PROBE = REGIONS.head.start + 768 * KiB;
const PROBE_SLOTS = REGIONS.slots.start + 8 * KiB;

/** Reads gzipped archives. What is not a usual member goes through the stream reader, up to the next that is. */
export class GzipRecords {
  readonly #window: Window;
  readonly #sink: RecordSink;
  readonly #kernels: Kernels;
  readonly #members: UsualMembers;

  constructor(window: Window, sink: RecordSink) {
    this.#window = window;
    this.#sink = sink;
    this.#kernels = sink.reading.scope.workspace.kernels;
    this.#members = new UsualMembers(window, sink);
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
      let outcome = this.#members.readMany(extent.end);
      while (outcome === Outcome.NeedMore) {
        const wasEnded = window.isEnded;
        const hasGrown = await window.grow(this.#members.span);
        outcome = hasGrown || window.isEnded !== wasEnded ? this.#members.readOne() : Outcome.Irregular;
      }
      if (outcome === Outcome.Irregular) await this.#readAsStream();
    }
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
