import type { Link, LinkFilter, Page } from '../../lib/analysis/items.ts';
import { decodeBody } from '../archive/http-body.ts';
import type { CurrentRecord } from '../archive/record.ts';
import { Slot } from '../kernels/head-slots.ts';
import { LinkSlot, Shape } from '../kernels/link-slots.ts';
import type { Reading } from '../reading.ts';
import { encodeQuery } from './charset.ts';
import { NOT_ASCII, ScannedDocument } from './document.ts';
import { domainOf, hostOf, parseUrl } from './hosts.ts';
import { allowsHost, allowsUrl, isFiltering, isWebUrl } from './link-filter.ts';

const NOFOLLOW = /(?:^|[ \t\n\f\r])nofollow(?:$|[ \t\n\f\r])/i;

/** What relative links are resolved against. */
interface Base {
  href: string | undefined;
  /** For an http(s) base: "https:", and everything before the path. */
  web?: { scheme: string; origin: string };
}

/** The current record, seen as a page. */
export class ArchivePage implements Page {
  readonly #record: CurrentRecord;
  readonly #reading: Reading;
  readonly #needs: string[];
  #host: string | undefined;
  #document: ScannedDocument | undefined;

  constructor(record: CurrentRecord, reading: Reading) {
    this.#record = record;
    this.#reading = reading;
    this.#needs = reading.scope.job.plan.needs ?? [];
  }

  reset(): void {
    this.#host = this.#document = undefined;
  }

  get wasCut(): boolean {
    return this.#document?.isCut ?? false;
  }

  get url(): string {
    return this.#record.url;
  }

  get crawlDate(): string {
    const digits = this.#record.date.replace(/\D/g, '');
    return digits.length < 14 ? '' : digits.slice(0, 14);
  }

  get host(): string {
    this.#host ??= hostOf(this.url);
    return this.#host;
  }

  get domain(): string {
    return domainOf(this.host);
  }

  /** Hosts are tested before a string is made, and plain URLs are put together without a parser. */
  *links(filter: LinkFilter = {}): Generator<Link> {
    const document = this.#scan();
    const { words, bytes } = this.#reading.scope.workspace;
    const wantsAnchors = this.#needs.includes('anchors');
    const isFiltered = isFiltering(filter);
    const base = this.#base(document);
    const wantsRelative = !isFiltered || (base.href !== undefined && allowsUrl(filter, base.href, this.host));
    for (let link = 0; link < document.linkCount; link++) {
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
        if (url === undefined && !isFiltered) this.#reading.note('href that is no URL, left out');
        if (url === undefined || !allowsUrl(filter, url, this.host)) continue;
      }
      const isNofollow = words[slots + LinkSlot.Rel] !== 0 && NOFOLLOW.test(document.attribute(slots + LinkSlot.Rel));
      yield { url, anchor: wantsAnchors ? document.anchorText(link) : '', isNofollow };
    }
  }

  #scan(): ScannedDocument {
    if (!this.#needs.includes('links')) throw new Error("to read links, the plan must say needs: ['links']");
    this.#document ??= new ScannedDocument(this.#reading.scope.workspace, {
      body: decodeBody(this.#record, this.#reading),
      contentType: this.#record.value(Slot.ContentType),
      wantsAnchors: this.#needs.includes('anchors'),
    });
    return this.#document;
  }

  #base(document: ScannedDocument): Base {
    const own = parseUrl(this.url);
    const { baseHref } = document;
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
