import { createRequire } from 'node:module';
import { readByteOrderMark } from '../../lib/text/decode.ts';
import { type Body, spareRegion } from '../archive/http-body.ts';
import { MAX_ITEM_BYTES, REGIONS, type Workspace } from '../bytes/workspace.ts';
import { LinkSlot, PageSlot, Shape, TEXT_BREAK } from '../kernels/link-slots.ts';
import { decodeAs, guessEncoding, headerEncoding, hidesMarkup, metaEncoding, xmlEncoding } from './charset.ts';

const PAGE = REGIONS.links.start >> 2;
const BREAK = String.fromCharCode(TEXT_BREAK);
export const NOT_ASCII = /[^\0-\x7f]/;

let entities: typeof import('entities/decode') | undefined;

function references(): typeof import('entities/decode') {
  entities ??= createRequire(import.meta.url)('entities/decode') as typeof import('entities/decode');
  return entities;
}

/** A page's body after the tag scanner has been over it. Only the slices that are asked for are decoded. */
export class ScannedDocument {
  readonly linkCount: number;
  readonly isCut: boolean;
  readonly #workspace: Workspace;
  #body: Body;
  #encoding: string | undefined;
  #isTranscoded = false;

  constructor(workspace: Workspace, page: { body: Body; contentType: string; wantsAnchors: boolean }) {
    const { bytes, words, kernels } = workspace;
    const { body } = page;
    const scan = (): number =>
      kernels.scanLinks(
        this.#body.start,
        this.#body.end,
        REGIONS.links.start,
        page.wantsAnchors ? REGIONS.anchorText.start : 0,
      );
    this.#workspace = workspace;
    this.#body = body;
    // As a browser does: the byte-order mark, then the header, then the page's own word.
    const marked =
      (bytes[body.start] as number) >= 0xef ? readByteOrderMark(bytes.subarray(body.start, body.end)) : undefined;
    this.#encoding = marked?.encoding ?? headerEncoding(page.contentType);
    this.linkCount = hidesMarkup(this.#encoding) ? 0 : scan();
    if (!this.#encoding) {
      const meta = bytes.latin1Slice(
        words[PAGE + PageSlot.Charset] as number,
        words[PAGE + PageSlot.Charset + 1] as number,
      );
      this.#encoding =
        metaEncoding(meta) ?? xmlEncoding(bytes.latin1Slice(body.start, Math.min(body.end, body.start + 200)));
    }
    if (hidesMarkup(this.#encoding)) {
      this.#transcode();
      this.linkCount = scan();
    }
    this.isCut = this.#body.isCut;
  }

  get encoding(): string {
    this.#encoding ??= guessEncoding(this.#workspace.bytes.subarray(this.#body.start, this.#body.end));
    return this.#encoding;
  }

  get baseHref(): string | undefined {
    return this.#workspace.words[PAGE + PageSlot.BaseHref] === 0 ? undefined : this.attribute(PAGE + PageSlot.BaseHref);
  }

  /** The index in the workspace's words of a link's first slot. */
  slotsOf(link: number): number {
    return PAGE + PageSlot.Count + link * LinkSlot.Count;
  }

  /** The bytes of the range in a pair of slots, one in each character. */
  raw(slot: number): string {
    const { bytes, words } = this.#workspace;
    return bytes.latin1Slice(words[slot] as number, words[slot + 1] as number);
  }

  attribute(slot: number): string {
    const { words } = this.#workspace;
    const text = this.#decode(words[slot] as number, words[slot + 1] as number).replaceAll('\0', '\ufffd');
    return text.includes('&') ? references().decodeHTMLAttribute(text) : text;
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
    let text = this.#decode(start, words[this.slotsOf(link) + LinkSlot.TextEnd] as number);
    if (text.includes('&')) text = references().decodeHTML(text);
    return text
      .replaceAll(BREAK, '')
      .replace(/[ \t\n\f\r\xa0]+/g, ' ')
      .trim();
  }

  #decode(start: number, end: number): string {
    const { bytes } = this.#workspace;
    const text = bytes.latin1Slice(start, end);
    return NOT_ASCII.test(text)
      ? decodeAs(this.#isTranscoded ? 'utf-8' : this.encoding, bytes.subarray(start, end))
      : text;
  }

  #transcode(): void {
    const { bytes } = this.#workspace;
    const text = decodeAs(this.encoding, bytes.subarray(this.#body.start, this.#body.end));
    const start = spareRegion(this.#body);
    const length = bytes.utf8Write(text, start, MAX_ITEM_BYTES);
    this.#body = { start, end: start + length, isCut: this.#body.isCut || length > MAX_ITEM_BYTES - 4 };
    this.#isTranscoded = true;
  }
}
