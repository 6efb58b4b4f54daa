import type { Image, Link, LinkFilter, Page } from '../../core/analysis/items.ts';
import type { ReadRecord } from '../archive/read-record.ts';
import { REGIONS, type Workspace } from '../bytes/workspace.ts';
import { mainContentOf } from '../content/main-text.ts';
import { LinkSlot, Scan, Shape } from '../kernels/link-slots.ts';
import { encodeQuery } from './charset.ts';
import { NOT_ASCII, ScannedDocument } from './document.ts';
import { isUnder, parseUrl } from './hosts.ts';
import { allowsHost, allowsUrl, FoundLink, isFiltering, isWebUrl, NOFOLLOW } from './link-filter.ts';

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

  get text(): string {
    return this.record.text;
  }

  get mainText(): string {
    const { content } = this.record;
    let article: string;
    try {
      article = mainContentOf(content);
    } catch {
      this.record.note('page too large or odd to find its main text, kept with all its text');
      return this.text;
    }
    // The article's text will take the place of the page's in the workspace.
    void this.text;
    const { start, end } = REGIONS.article;
    const body = { start, end: start + this.#workspace.bytes.utf8Write(article, start, end - start), isCut: false };
    const source = { body, contentType: ';charset=utf-8', wantsAnchors: false, note: this.record.note };
    return new ScannedDocument(this.#workspace, source).text;
  }

  *tags(): Generator<string> {
    const { document } = this.record;
    for (let tag = 0, count = document.count(Scan.Tags); tag < count; tag++)
      yield document.decoded(document.slotsOf(tag, Scan.Tags)).toLowerCase();
  }

  *images(): Generator<Image> {
    const { document } = this.record;
    const count = document.count(Scan.Images);
    const base = this.#base(document, Scan.Images);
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
    const base = this.#base(document, Scan.Links);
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
      yield new FoundLink(url, wantsAnchors ? document.anchorText(link) : '', isNofollow);
    }
  }

  #base(document: ScannedDocument, scan: Scan): Base {
    const own = parseUrl(this.url);
    const baseHref = document.baseHref(scan);
    const declared = baseHref === undefined ? undefined : resolve(baseHref, own?.href, document);
    const url = declared && declared.protocol !== 'data:' && declared.protocol !== 'javascript:' ? declared : own;
    if (!url || !isWebUrl(url.href)) return { href: url?.href };
    const { href, protocol } = url;
    return { href, web: { scheme: protocol, origin: href.slice(0, href.indexOf('/', protocol.length + 2)) } };
  }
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
