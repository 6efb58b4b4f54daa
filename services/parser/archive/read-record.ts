import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { inspect } from 'node:util';
import type { ArchiveRecord, Frame, Page } from '../../core/analysis/items.ts';
import { isFetched } from '../../core/content/file-facts.ts';
import { detectLanguage } from '../../core/content/language.ts';
import { needsOf } from '../../core/job/job-plan.ts';
import { MiB } from '../../lib/util/units.ts';
import { detectType } from '../content/media-type.ts';
import { declaredEncoding, decodeAs, xmlEncoding } from '../html/charset.ts';
import { detectEncoding } from '../html/detect-charset.ts';
import { ScannedDocument } from '../html/document.ts';
import { ArchivePage } from '../html/page.ts';
import { TextPage } from '../html/text-page.ts';
import { RecordKind, Slot } from '../kernels/head-slots.ts';
import type { Reading } from '../reading.ts';
import { isPage } from './head-values.ts';
import { type Body, decodeBody } from './http-body.ts';
import { isWholeRange, whyPartial } from './partial-body.ts';
import { CurrentRecord } from './record.ts';
import { describedBy, type WatResponse } from './wat.ts';

const TEXT_TYPE = /^text\/|json|xml|javascript/;
const CHUNK_BYTES = 3 * MiB;

/** How much of the current record the reader has kept. */
export interface Holding {
  hasBody: boolean;
  /** Only the start of the block is in memory. */
  isCut?: boolean;
  /** A file that has the rest. */
  overflow?: string;
  /** The file has fewer bytes of the block than its length said. */
  missingBytes?: number;
}

/** What has been worked out for the current record. */
interface Known {
  body?: Body;
  document?: ScannedDocument;
  content?: string;
  text?: string;
  language?: string;
  detectedType?: string;
  described?: WatResponse | null;
}

const HEADS_ONLY: Holding = { hasBody: false };

/** The current record with all that follows from its body, each part worked out when it is first asked for. */
export class ReadRecord extends CurrentRecord implements ArchiveRecord {
  readonly wantsAnchors: boolean;
  storedLength: number | null = null;
  frame: Frame | undefined;
  /** The analysis was given a part where it asked for the whole. */
  wasCut = false;
  readonly #reading: Reading;
  readonly #page: ArchivePage;
  readonly #textPage: TextPage;
  #holding = HEADS_ONLY;
  #known: Known = {};

  constructor(reading: Reading) {
    const { workspace, job } = reading.scope;
    super(workspace);
    this.#reading = reading;
    this.#page = new ArchivePage(this, workspace);
    this.#textPage = new TextPage(this, workspace);
    this.wantsAnchors = needsOf(job).includes('anchors');
  }

  hold(holding = HEADS_ONLY): void {
    if (this.#holding.hasBody) this.#known = {};
    this.#holding = holding;
    this.wasCut = false;
  }

  readonly note = (kind: string): void => this.#reading.note(kind);

  /** For a plugin's console.log. */
  [inspect.custom](): object {
    const { url, type, date, status, mime, length, file, offset } = this;
    return { url, type, date, status, mime, length, file, offset };
  }

  get isPage(): boolean {
    const status = this.slot(Slot.Status);
    const isHtml = this.slot(Slot.IsHtml) === 1;
    if (status === 200) return isPage(this.url, isHtml);
    if (status === 206) return isPage(this.url, isHtml) && isWholeRange(this);
    if (this.kind === RecordKind.Resource) return isFetched(this) && isPage(this.url, isHtml);
    return this.isWet && this.url !== '' && isPage(this.url, true);
  }

  get page(): Page | undefined {
    if (!this.isPage) return undefined;
    return this.kind === RecordKind.Conversion ? this.#textPage : this.#page;
  }

  get described(): WatResponse | undefined {
    if (!this.isWat) return undefined;
    if (this.#known.described === undefined) this.#known.described = describedBy(this) ?? null;
    return this.#known.described ?? undefined;
  }

  get isCut(): boolean {
    const { isCut, overflow, missingBytes } = this.#holding;
    if (this.#body().isCut || missingBytes || whyPartial(this)) return true;
    return isCut === true && !(overflow && this.#isBodyAsStored());
  }

  get wasBodyUsed(): boolean {
    return this.#known.body !== undefined;
  }

  get body(): Buffer {
    const body = this.#body();
    this.wasCut ||= body.isCut || this.#holding.isCut === true;
    return this.#held(body.start, body.end);
  }

  get document(): ScannedDocument {
    const body = this.#body();
    this.#known.document ??= new ScannedDocument(this.#reading.scope.workspace, {
      body,
      contentType: this.#contentType(),
      wantsAnchors: this.wantsAnchors,
      note: this.note,
    });
    return this.#known.document;
  }

  /** A page that was scanned is analysed only as far as it is held. */
  get isShort(): boolean {
    const { document } = this.#known;
    return this.wasCut || (document !== undefined && (document.isCut || this.#holding.isCut === true));
  }

  /** Known only once the body has been asked for. */
  get brokenCoding(): string | undefined {
    return this.#known.body?.brokenCoding;
  }

  get content(): string {
    this.#known.content ??= decodeAs(this.#encoding(), this.body).replace(/^\ufeff/, '');
    return this.#known.content;
  }

  get text(): string {
    this.#known.text ??= this.#isHtml() ? this.document.text : TEXT_TYPE.test(this.mime) ? this.content : '';
    return this.#known.text;
  }

  get language(): string {
    this.#known.language ??= detectLanguage(this.text);
    return this.#known.language;
  }

  get detectedType(): string {
    const { start, end } = this.#body();
    this.#known.detectedType ??= detectType(this.#held(start, end));
    return this.#known.detectedType;
  }

  *bytes(part: 'head' | 'block' | 'payload' | 'body'): Generator<Uint8Array> {
    if (part === 'head') return yield this.#held(this.base, this.base + this.slot(Slot.BlockStart));
    this.#assertHeld();
    if (part === 'body' && !this.#isBodyAsStored()) return yield this.body;
    yield this.#held(this.base + this.slot(part === 'block' ? Slot.BlockStart : Slot.BodyStart), this.blockEnd);
    const { isCut, overflow } = this.#holding;
    if (overflow) yield* chunksOfFile(overflow);
    else this.wasCut ||= isCut === true;
  }

  #isHtml(): boolean {
    return this.slot(Slot.IsHtml) === 1 || (this.isPage && !this.isWet) || this.mime === 'text/html';
  }

  #contentType(): string {
    return this.value(this.slot(Slot.Status) === 0 ? Slot.OwnType : Slot.ContentType);
  }

  #encoding(): string {
    if (this.#isHtml()) return this.document.encoding;
    const { body } = this;
    const declared = declaredEncoding(body, this.#contentType()) ?? xmlEncoding(body.toString('latin1', 0, 200));
    if (declared) return declared;
    // A pattern is sought in bodies of any type.
    return TEXT_TYPE.test(this.mime) ? detectEncoding(body, this.note) : isUtf8(body) ? 'utf-8' : 'windows-1252';
  }

  #body(): Body {
    this.#assertHeld();
    this.#known.body ??= decodeBody(this, this.#reading);
    return this.#known.body;
  }

  #isBodyAsStored(): boolean {
    return this.#body().start === this.base + this.slot(Slot.BodyStart);
  }

  #held(start: number, end: number): Buffer {
    return this.#reading.scope.workspace.bytes.subarray(start, Math.max(start, end));
  }

  #assertHeld(): void {
    if (!this.#holding.hasBody)
      throw new Error(
        "the body was skipped; the plan's needs must list what map asks for: body, links, images or metadata",
      );
  }
}

/** Whether a WAT record has all that these needs ask of a page. */
export function suitsWat(needs: readonly string[] = []): boolean {
  return needs.every((need) => need === 'links' || need === 'anchors' || need === 'images');
}

/** An analysis that reads the text may look at images too, and do without them. */
export function suitsWet(needs: readonly string[] = []): boolean {
  return (
    !needs.includes('links') && !needs.includes('metadata') && (needs.includes('body') || !needs.includes('images'))
  );
}

function* chunksOfFile(path: string): Generator<Uint8Array> {
  const descriptor = openSync(path, 'r');
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  try {
    for (let count = readSync(descriptor, buffer); count > 0; count = readSync(descriptor, buffer))
      yield buffer.subarray(0, count);
  } finally {
    closeSync(descriptor);
  }
}
