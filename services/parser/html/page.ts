import { inspect } from 'node:util';
import {
  type Image,
  type Link,
  type LinkFilter,
  type Page,
  type PageMetadata,
  TEXT_FORMATS,
  type TextFormat,
} from '../../core/analysis/items.ts';
import type { ReadRecord } from '../archive/read-record.ts';
import type { Workspace } from '../bytes/workspace.ts';
import { LinkSlot, Scan, Shape } from '../kernels/link-slots.ts';
import { encodeQuery } from './charset.ts';
import { NOT_ASCII, type ScannedDocument } from './document.ts';
import { isUnder, parseUrl } from './hosts.ts';
import { allowsHost, allowsUrl, FoundLink, isFiltering, isWebUrl, LinkWithoutAnchor, NOFOLLOW } from './link-filter.ts';
import { markdownOf } from './markdown/markdown.ts';
import { metadataOf } from './metadata/metadata.ts';
import type { Outline } from './outline/outline.ts';

/** A base is parsed again for each link, so Markdown and metadata do without a longer one. */
const MAX_BASE_CHARACTERS = 8192;

/** What relative links are resolved against. */
interface Base {
  href: string | undefined;
  /** For an http(s) base: "https:", and everything before the path. */
  web?: { scheme: string; origin: string };
}

/** The current record, seen as a page. */
export class ArchivePage implements Page {
  readonly record: ReadRecord;
  readonly #workspace: Workspace;

  constructor(record: ReadRecord, workspace: Workspace) {
    this.record = record;
    this.#workspace = workspace;
  }

  get url(): string {
    return this.record.url;
  }

  get crawlDate(): string {
    return this.record.crawlDate;
  }

  get host(): string {
    return this.record.host;
  }

  get domain(): string {
    return this.record.domain;
  }

  /** For a plugin's console.log. */
  [inspect.custom](): object {
    const { url, crawlDate, host, domain, record } = this;
    return { url, crawlDate, host, domain, record };
  }

  get text(): string {
    return this.record.text;
  }

  get mainText(): string {
    return this.mainTextAs('flat');
  }

  textAs(format: TextFormat): string {
    return format === 'flat' ? this.text : this.#written(this.record.document.outline, format, false);
  }

  mainTextAs(format: TextFormat): string {
    return this.#written(this.record.document.outlineWithMainText, format, true);
  }

  get metadata(): PageMetadata {
    const { record } = this;
    const { outline } = record.document;
    record.document.metadata ??= metadataOf(outline, record, this.#resolver(outline));
    return record.document.metadata;
  }

  *tags(): Generator<string> {
    const { document } = this.record;
    for (let tag = 0, count = document.count(Scan.Tags); tag < count; tag++)
      yield document.decoded(document.slotsOf(tag, Scan.Tags)).toLowerCase();
  }

  *images(): Generator<Image> {
    const { document } = this.record;
    const count = document.count(Scan.Images);
    const base = this.#base(document, document.baseHref(Scan.Images));
    for (let image = 0; image < count; image++) {
      const slots = document.slotsOf(image, Scan.Images);
      const source = document.attribute(slots + LinkSlot.Href);
      const url = source.trim() && resolve(source, base.href, document)?.href;
      if (url) yield { url, alt: document.attribute(slots + LinkSlot.Rel) };
      else this.record.note('img src that is no URL, left out');
    }
  }

  /** Hosts are tested before a string is made, and plain URLs are put together without a parser. */
  *links(filter: LinkFilter = {}): Generator<Link> {
    const { document, wantsAnchors } = this.record;
    const { under } = filter;
    if (under !== undefined && !isUnder(this.host, under) && !document.mayLinkTo(under)) return;
    const count = document.count(Scan.Links);
    const { words, bytes } = this.#workspace;
    const isFiltered = isFiltering(filter);
    const base = this.#base(document, document.baseHref(Scan.Links));
    const wantsRelative = !isFiltered || (base.href !== undefined && allowsUrl(filter, base.href, this.host));
    for (let link = 0; link < count; link++) {
      const slots = document.slotsOf(link);
      const shape = words[slots + LinkSlot.Shape] as number;
      if (shape & Shape.Relative && !wantsRelative) continue;
      if (shape & Shape.Hosted && isFiltered) {
        if (filter.under && !endsIn(bytes, words[slots + LinkSlot.Host + 1] as number, filter.under)) continue;
        if (!allowsHost(filter, document.raw(slots + LinkSlot.Host), this.host)) continue;
      }
      let url = base.web && document.plainUrl(slots, base.web);
      if (url === undefined) {
        url = resolve(document.attribute(slots + LinkSlot.Href), base.href, document)?.href;
        if (url === undefined && !isFiltered) this.record.note('href that is no URL, left out');
        if (url === undefined || !allowsUrl(filter, url, this.host)) continue;
      }
      const isNofollow = words[slots + LinkSlot.Rel] !== 0 && NOFOLLOW.test(document.attribute(slots + LinkSlot.Rel));
      yield wantsAnchors
        ? new FoundLink(url, document.anchorText(link), isNofollow)
        : new LinkWithoutAnchor(url, isNofollow, this.record.note);
    }
  }

  #written(outline: Outline, format: TextFormat, isOnlyMain: boolean): string {
    return checkedFormat(format) === 'markdown'
      ? markdownOf(outline, { isOnlyMain, resolve: this.#resolver(outline) })
      : outline.joined({ isOnlyMain, hasLines: format === 'lines' });
  }

  #resolver(outline: Outline): (href: string) => string | undefined {
    const { document } = this.record;
    const base = this.#base(document, outline.baseHref).href;
    const usable = base && base.length <= MAX_BASE_CHARACTERS ? base : undefined;
    return (href) => resolve(href, usable, document)?.href;
  }

  #base(document: ScannedDocument, baseHref: string | undefined): Base {
    const own = parseUrl(this.url);
    const declared = baseHref === undefined ? undefined : resolve(baseHref, own?.href, document);
    const url = declared && declared.protocol !== 'data:' && declared.protocol !== 'javascript:' ? declared : own;
    if (!url || !isWebUrl(url.href)) return { href: url?.href };
    const { href, protocol } = url;
    return { href, web: { scheme: protocol, origin: href.slice(0, href.indexOf('/', protocol.length + 2)) } };
  }
}

/** A plugin in JavaScript may ask for anything. */
export function checkedFormat(format: TextFormat): TextFormat {
  if (TEXT_FORMATS.includes(format)) return format;
  throw new Error(`a text format is one of ${TEXT_FORMATS.join(', ')}, not ${JSON.stringify(format)}`);
}

function resolve(href: string, base: string | undefined, document: ScannedDocument): URL | undefined {
  const url = parseUrl(href, base);
  const hasEncodedQuery = url !== undefined && NOT_ASCII.test(href) && isWebUrl(url.href);
  return hasEncodedQuery ? parseUrl(encodeQuery(href, document.encoding), base) : url;
}

function endsIn(bytes: Buffer, end: number, text: string): boolean {
  for (let back = 1; back <= text.length; back++)
    if (bytes[end - back] !== text.charCodeAt(text.length - back)) return false;
  return true;
}
