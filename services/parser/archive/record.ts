import type { RecordHeads } from '../../core/analysis/items.ts';
import { decodeUnlabelled } from '../../lib/text/decode.ts';
import { KiB } from '../../lib/util/units.ts';
import { REGIONS, type Workspace } from '../bytes/workspace.ts';
import { domainOf, hostOf } from '../html/hosts.ts';
import { HeadStatus, RecordKind, Slot, WAT_TYPE_LENGTH } from '../kernels/head-slots.ts';
import { ARC_LINE_BYTES, type ArcLine, parseArcLine, parseDashedHeader } from './arc-line.ts';
import { crawlDateOf, headerValues, mediaTypeOf } from './head-values.ts';

export const HEAD_SLOTS = REGIONS.slots.start + 4 * KiB;
const FIRST_WORD = HEAD_SLOTS >> 2;
const WAT_TYPE = 'application/json';

export const PROBLEMS: Record<number, string> = {
  [HeadStatus.NotWarc]: 'bytes that are no WARC or ARC record',
  [HeadStatus.Incomplete]: 'the record is cut short in its head',
  [HeadStatus.NoLength]: 'the record has no valid Content-Length',
  [HeadStatus.Interrupted]: 'the head of the record breaks off',
  [HeadStatus.TooLong]: 'a head of the record is longer than 256 KB',
};

/** The heads of the record that a reader is at. It makes a string only when it is asked for one. */
export class CurrentRecord implements RecordHeads {
  /** The address of its first byte. */
  base = 0;
  /** The address where what is held of its block ends. */
  blockEnd = 0;
  file = '';
  offset = 0;
  /** Its header line, for an ARC record. */
  arc: ArcLine | undefined;
  readonly #bytes: Buffer;
  readonly #words: Int32Array;
  readonly #kernels: Workspace['kernels'];
  readonly #blockLength: Float64Array;
  #url: string | undefined;
  #host: string | undefined;

  constructor({ bytes, words, kernels }: Workspace) {
    this.#bytes = bytes;
    this.#words = words;
    this.#kernels = kernels;
    this.#blockLength = new Float64Array(bytes.buffer, HEAD_SLOTS, 1);
  }

  /** Forgets the last record. On its own, it suits a WARC record whose heads a kernel has read. */
  moveTo(start: number): void {
    this.base = start;
    this.#url = this.#host = undefined;
    this.arc = undefined;
  }

  /** Reads the WARC head or ARC line at `start`. An `end` of 0 means the gzip member that the kernels have started. */
  readHead(start: number, end: number): HeadStatus {
    this.moveTo(start);
    this.#kernels.useBytes(start, end, HEAD_SLOTS);
    const headStatus = this.#kernels.readWarcHead();
    if (headStatus !== HeadStatus.NotWarc) return headStatus;

    const lineEnd = this.#kernels.firstLineEnd(ARC_LINE_BYTES);
    if (lineEnd === 0) return HeadStatus.Incomplete;
    if (lineEnd < start + ARC_LINE_BYTES)
      this.arc = parseArcLine(this.#bytes, start, lineEnd) ?? parseDashedHeader(this.#bytes, start, lineEnd);
    if (!this.arc) return HeadStatus.NotWarc;
    this.#url = this.arc.url;
    this.length = this.arc.length ?? 0;
    this.#words[FIRST_WORD + Slot.BlockStart] = lineEnd + 1 - start;
    this.#words[FIRST_WORD + Slot.BodyStart] = lineEnd + 1 - start;
    this.#words[FIRST_WORD + Slot.Kind] = this.arc.isFileHeader ? RecordKind.Warcinfo : RecordKind.Response;
    return HeadStatus.Valid;
  }

  /** Must follow `readHead`, with the bytes where they were. */
  readHttpHead(): HeadStatus {
    return this.#kernels.readHttpHead();
  }

  slot(slot: Slot): number {
    return this.#words[FIRST_WORD + slot] as number;
  }

  /** A header value, a byte in each character. */
  value(slot: Slot): string {
    return this.#bytes.latin1Slice(this.base + this.slot(slot), this.base + this.slot(slot + 1));
  }

  has(slot: Slot): boolean {
    return this.slot(slot + 1) > this.slot(slot);
  }

  get length(): number {
    return this.#blockLength[0] as number;
  }

  set length(bytes: number) {
    this.#blockLength[0] = bytes;
  }

  get url(): string {
    if (this.#url === undefined) {
      const url = this.#text(Slot.Url);
      this.#url = url.charCodeAt(0) === 0x3c ? url.replace(/^<|>$/g, '').trim() : url;
    }
    return this.#url;
  }

  get type(): string {
    if (this.arc) return this.arc.isFileHeader ? 'warcinfo' : 'response';
    return this.#text(Slot.Type).toLowerCase();
  }

  get kind(): RecordKind {
    return this.slot(Slot.Kind);
  }

  get date(): string {
    return this.arc ? this.arc.date : this.#text(Slot.Date);
  }

  get status(): number | null {
    const status = this.slot(Slot.Status);
    return status > 0 ? status : null;
  }

  get mime(): string {
    const own = (): string => this.arc?.mime ?? this.#text(Slot.OwnType);
    const type = this.slot(Slot.Status) === 0 ? own() : this.#text(Slot.ContentType);
    return mediaTypeOf(type);
  }

  get crawlDate(): string {
    return crawlDateOf(this.date);
  }

  get host(): string {
    this.#host ??= hostOf(this.url);
    return this.#host;
  }

  get domain(): string {
    return domainOf(this.host);
  }

  get isArc(): boolean {
    return this.arc !== undefined;
  }

  /** It is asked of every record that is no page, so it makes no string unless the lengths fit. */
  get isWat(): boolean {
    const typeLength = this.slot(Slot.OwnType + 1) - this.slot(Slot.OwnType);
    return typeLength === WAT_TYPE_LENGTH && this.kind === RecordKind.Metadata && this.value(Slot.OwnType) === WAT_TYPE;
  }

  /** A page's text, as WET files hold it. */
  get isWet(): boolean {
    return this.kind === RecordKind.Conversion && this.mime === 'text/plain';
  }

  /** The status line and the headers; empty when the block is no HTTP response. */
  get httpHead(): string {
    return this.slot(Slot.Status) === 0 ? '' : this.#between(this.slot(Slot.BlockStart), this.slot(Slot.BodyStart));
  }

  headers(name: string): string[] {
    return headerValues(this.httpHead, name);
  }

  warcHeader(name: string): string {
    if (this.arc) return name.toLowerCase() === 'warc-ip-address' ? this.arc.address : '';
    return headerValues(this.#between(0, this.slot(Slot.BlockStart)), name).at(-1) ?? '';
  }

  #text(slot: Slot): string {
    return this.#between(this.slot(slot), this.slot(slot + 1));
  }

  #between(from: number, to: number): string {
    const start = this.base + from;
    const end = this.base + to;
    const text = this.#bytes.utf8Slice(start, end);
    return text.includes('\ufffd') ? decodeUnlabelled(this.#bytes.subarray(start, end)) : text;
  }
}
