import { isAscii, isUtf8 } from 'node:buffer';
import type { PageMetadata } from '../../core/analysis/items.ts';
import { readByteOrderMark } from '../../lib/text/decode.ts';
import type { Region } from '../../lib/util/kernel-memory.ts';
import { type Body, spareRegion } from '../archive/http-body.ts';
import { MAX_ITEM_BYTES, REGIONS, type Workspace } from '../bytes/workspace.ts';
import { LinkSlot, PageSlot, Scan, Shape } from '../kernels/link-slots.ts';
import { declaredEncoding, decodeAs, hidesMarkup, metaEncoding, xmlEncoding } from './charset.ts';
import { detectEncoding, escapedEncoding } from './detect-charset.ts';
import { chooseMainText } from './outline/main-text.ts';
import { Outline } from './outline/outline.ts';
import { attributeValue, collapsed, withoutReferences } from './references.ts';

export const NOT_ASCII = /[^\0-\x7f]/;
/** Where each kind of scan writes its slots. */
const SLOTS = {
  [Scan.Links]: REGIONS.links.start,
  [Scan.Images]: REGIONS.images.start,
  [Scan.Tags]: REGIONS.tags.start,
  [Scan.Text]: REGIONS.slots.start + 16 * 1024,
};
const NAME = REGIONS.slots.start + 20 * 1024;
const ESCAPE = 0x1b;
const HOST_NAME = /^[a-z0-9._-]{0,252}[a-z]$/;

interface PageSource {
  body: Body;
  contentType: string;
  wantsAnchors: boolean;
  note(kind: string): void;
}

/** A page's body, which the tag scanner walks once for each kind of finding. Only what is asked for is decoded. */
export class ScannedDocument {
  /** Kept here by the page, which outlives a record. */
  metadata: PageMetadata | undefined;
  readonly #workspace: Workspace;
  readonly #original: Body;
  readonly #wantsAnchors: boolean;
  readonly #note: PageSource['note'];
  readonly #counts: (number | undefined)[] = [];
  #body: Body;
  #encoding: string | undefined;
  #hasBegun = false;
  #hasBadBytes = false;
  #outline: Outline | undefined;
  #hasMainText = false;
  #isOutlineCut = false;

  constructor(workspace: Workspace, page: PageSource) {
    this.#note = page.note;
    this.#workspace = workspace;
    this.#body = this.#original = page.body;
    this.#wantsAnchors = page.wantsAnchors;
    this.#encoding = declaredEncoding(workspace.bytes.subarray(page.body.start, page.body.end), page.contentType);
  }

  get isCut(): boolean {
    return this.#body.isCut || this.#isOutlineCut;
  }

  get encoding(): string {
    if (!this.#encoding && !this.#hasBegun) this.count(Scan.Text);
    this.#encoding ??= detectEncoding(this.#workspace.bytes.subarray(this.#body.start, this.#body.end), this.#note);
    return this.#encoding;
  }

  /** Must follow that scan. */
  baseHref(scan: Scan): string | undefined {
    const slot = (SLOTS[scan] >> 2) + PageSlot.BaseHref;
    return this.#workspace.words[slot] === 0 ? undefined : this.attribute(slot);
  }

  get text(): string {
    const { start } = REGIONS.pageText;
    return tidied(this.#decode(start, start + this.count(Scan.Text)));
  }

  get outline(): Outline {
    if (this.#outline) return this.#outline;
    this.#outline = new Outline(this.#workspace, this.#inUtf8(), () => this.#noteBadBytes('utf-8'));
    if (this.#outline.isCrowded) this.#note('page with too many elements to outline, whose last text is all one block');
    return this.#outline;
  }

  get outlineWithMainText(): Outline {
    if (!this.#hasMainText) chooseMainText(this.outline);
    this.#hasMainText = true;
    return this.outline;
  }

  /** A quick test that spares most pages a scan. An address may be written in many ways, so only a name is ruled out. */
  mayLinkTo(domain: string): boolean {
    if (hidesMarkup(this.#encoding) || !HOST_NAME.test(domain)) return true;
    const { bytes, kernels } = this.#workspace;
    const { start, end } = this.#body;
    // In ISO-2022-JP, an escape may stand between any two letters.
    if (!this.#encoding && kernels.find(start, end, ESCAPE) < end) return true;
    return kernels.mayLinkTo(start, end, NAME, bytes.latin1Write(domain, NAME)) !== 0;
  }

  /** Makes the scan unless it has been made, and says how much it found. */
  count(scan: Scan): number {
    if (!this.#hasBegun) this.#begin(scan);
    this.#counts[scan] ??= this.#walk(scan);
    return this.#counts[scan];
  }

  /** The index in the workspace's words of a finding's first slot. */
  slotsOf(index: number, scan = Scan.Links): number {
    return (SLOTS[scan] >> 2) + PageSlot.Count + index * (scan === Scan.Tags ? 2 : LinkSlot.Count);
  }

  /** The bytes of the range in a pair of slots, one in each character. */
  raw(slot: number): string {
    const { bytes, words } = this.#workspace;
    return bytes.latin1Slice(words[slot] as number, words[slot + 1] as number);
  }

  decoded(slot: number): string {
    const { words } = this.#workspace;
    return this.#decode(words[slot] as number, words[slot + 1] as number).replaceAll('\0', '\ufffd');
  }

  attribute(slot: number): string {
    return attributeValue(this.decoded(slot));
  }

  /** A link's URL, if it can be put together without a URL parser. `origin` is all that comes before the base's path. */
  plainUrl(slots: number, base: { scheme: string; origin: string }): string | undefined {
    const { words, kernels } = this.#workspace;
    const shape = words[slots + LinkSlot.Shape] as number;
    if (!(shape & (Shape.Hosted | Shape.Rooted))) return undefined;
    const start = words[slots + LinkSlot.Href] as number;
    const tailStart = shape & Shape.Hosted ? (words[slots + LinkSlot.Host + 1] as number) : start;
    const tail = kernels.tailShape(tailStart, words[slots + LinkSlot.Href + 1] as number);
    if (!tail) return undefined;
    let href = this.raw(slots + LinkSlot.Href);
    if (href[tailStart - start] !== '/') href = `${href.slice(0, tailStart - start)}/${href.slice(tailStart - start)}`;
    if (tail & Shape.Ampersands) href = href.replaceAll('&amp;', '&');
    if (shape & Shape.Rooted) return base.origin + href;
    return href[0] === '/' ? base.scheme + href : href;
  }

  anchorText(link: number): string {
    const { words } = this.#workspace;
    const start = link === 0 ? REGIONS.anchorText.start : (words[this.slotsOf(link - 1) + LinkSlot.TextEnd] as number);
    return tidied(this.#decode(start, words[this.slotsOf(link) + LinkSlot.TextEnd] as number));
  }

  #walk(scan: Scan): number {
    const anchors = scan === Scan.Links && this.#wantsAnchors ? REGIONS.anchorText.start : 0;
    const textInto = scan === Scan.Text ? REGIONS.pageText.start : anchors;
    return this.#workspace.kernels.scanPage(this.#body.start, this.#body.end, SLOTS[scan], textInto, scan);
  }

  /** The first scan also finds the page's own word on its encoding, which counts when nothing else declares one. */
  #begin(scan: Scan): void {
    const { bytes } = this.#workspace;
    const { start, end } = this.#body;
    this.#hasBegun = true;
    if (!this.#encoding) {
      this.#counts[scan] = this.#walk(scan);
      this.#encoding =
        metaEncoding(this.raw((SLOTS[scan] >> 2) + PageSlot.Charset)) ??
        xmlEncoding(bytes.latin1Slice(start, Math.min(end, start + 200))) ??
        escapedEncoding(bytes.subarray(start, end));
    }
    if (!hidesMarkup(this.#encoding)) return;
    this.#transcode();
    this.#counts[scan] = undefined;
  }

  #decode(start: number, end: number): string {
    const { bytes } = this.#workspace;
    const text = bytes.latin1Slice(start, end);
    if (!NOT_ASCII.test(text)) return text;
    const encoding = this.#body === this.#original ? this.encoding : 'utf-8';
    const stored = bytes.subarray(start, end);
    const decoded = decodeAs(encoding, stored);
    if (decoded.includes('\ufffd') && !(encoding === 'utf-8' && isUtf8(stored))) this.#noteBadBytes(encoding);
    return decoded;
  }

  #noteBadBytes(encoding: string): void {
    if (!this.#hasBadBytes) this.#note(`page in ${encoding} with bad bytes, which became U+FFFD`);
    this.#hasBadBytes = true;
  }

  /** It leaves the body in place, which other scans refer to. */
  #inUtf8(): Region {
    const { bytes } = this.#workspace;
    if (!this.#hasBegun && (!this.#encoding || hidesMarkup(this.#encoding))) this.count(Scan.Images);
    const { start, end } = this.#body;
    const isAsStored =
      this.#body !== this.#original || this.#encoding === 'utf-8' || isAscii(bytes.subarray(start, end));
    if (isAsStored || this.encoding === 'utf-8') {
      const mark = readByteOrderMark(bytes.subarray(start, end));
      return { start: start + (mark?.encoding === 'utf-8' ? mark.length : 0), end };
    }
    const into = REGIONS.pageInUtf8.start;
    const length = bytes.utf8Write(this.#decode(start, end), into, MAX_ITEM_BYTES);
    this.#isOutlineCut = length > MAX_ITEM_BYTES - 4;
    return { start: into, end: into + length };
  }

  #transcode(): void {
    const { bytes } = this.#workspace;
    const text = decodeAs(this.encoding, bytes.subarray(this.#body.start, this.#body.end));
    const start = spareRegion(this.#body);
    const length = bytes.utf8Write(text, start, MAX_ITEM_BYTES);
    this.#body = { start, end: start + length, isCut: this.#body.isCut || length > MAX_ITEM_BYTES - 4 };
  }
}

/** Resolves character references, and leaves one space between words. */
export function tidied(raw: string): string {
  return collapsed(withoutReferences(raw));
}
