import type { ArchiveRecord, DescribedResponse, Image, Link, LinkFilter, Page } from '../../core/analysis/items.ts';
import { BadItem } from '../../lib/errors.ts';
import { tidied } from '../html/document.ts';
import { domainOf, hostOf, parseUrl } from '../html/hosts.ts';
import { allowsUrl, FoundLink, isWebUrl, NOFOLLOW } from '../html/link-filter.ts';
import { PageWithoutBody } from '../html/page-without-body.ts';
import { attributeValue } from '../html/references.ts';
import { crawlDateOf, isPage, mediaTypeOf } from './head-values.ts';

/** Meta tags whose content is a URL even when it is relative. */
const URL_PROPERTY = /^(og:(url|image|video|audio)(:(secure_)?url)?|twitter:(url|image|player)(:src)?|thumbnail)$/;

/** Any JSON. WAT files are read with no trust in their shape. */
type Loose = { [name: string]: Loose } | undefined;

const textOf = (value: unknown): string => (typeof value === 'string' ? value.toWellFormed() : '');
const listOf = (value: unknown): Loose[] => (Array.isArray(value) ? value : []);

function valuesOf(headers: Loose, name: string): string[] {
  const named = Object.entries(headers ?? {}).filter(([key]) => key.toLowerCase() === name.toLowerCase());
  // A repeated header is an array in newer crawls.
  return named.flatMap(([, value]) => [value].flat().map((each) => textOf(each).trim()));
}

/** The response that a WAT record describes, if it describes one. */
export function describedBy(record: ArchiveRecord): WatResponse | undefined {
  const { content } = record;
  // Two of three describe a request or metadata, and other tools write JSON metadata of their own.
  if (!content.includes('"HTTP-Response-Metadata"')) return undefined;
  let envelope: Loose;
  try {
    envelope = JSON.parse(content)?.Envelope;
  } catch {
    throw new BadItem('the WAT record is not valid JSON');
  }
  const response = envelope?.['Payload-Metadata']?.['HTTP-Response-Metadata'];
  return response ? new WatResponse(record, envelope?.['WARC-Header-Metadata'], response) : undefined;
}

export class WatResponse extends PageWithoutBody implements DescribedResponse, Page {
  readonly type = 'response';
  readonly url: string;
  readonly date: string;
  readonly crawlDate: string;
  readonly host: string;
  readonly status: number | null;
  readonly mime: string;
  readonly #warc: Loose;
  readonly #headers: Loose;
  readonly #html: Loose;
  readonly #base: string;

  constructor(record: ArchiveRecord, warc: Loose, response: NonNullable<Loose>) {
    super();
    this.#warc = warc;
    this.#headers = response.Headers;
    this.#html = response['HTML-Metadata'];
    this.url = this.warcHeader('WARC-Target-URI').replace(/^<|>$/g, '') || record.url;
    this.date = this.warcHeader('WARC-Date') || record.date;
    this.crawlDate = crawlDateOf(this.date);
    this.host = hostOf(this.url);
    const status = String(response['Response-Message']?.Status);
    this.status = /^[1-9]\d\d$/.test(status) ? Number(status) : null;
    this.mime = mediaTypeOf(this.headers('content-type').at(-1) ?? '');
    this.#base = parseUrl(textOf(this.#html?.Head?.Base), this.url)?.href ?? this.url;
  }

  get domain(): string {
    return domainOf(this.host);
  }

  get isPage(): boolean {
    return this.status === 200 && isPage(this.url, this.mime === 'text/html' || this.mime === 'application/xhtml+xml');
  }

  headers(name: string): string[] {
    return valuesOf(this.#headers, name);
  }

  warcHeader(name: string): string {
    return valuesOf(this.#warc, name).at(-1) ?? '';
  }

  *links(filter: LinkFilter = {}): Generator<Link> {
    for (const [url, link] of this.#elements('A@/href')) {
      if (allowsUrl(filter, url, this.host))
        yield new FoundLink(url, tidied(textOf(link?.text)), NOFOLLOW.test(textOf(link?.rel)));
    }
  }

  override *images(): Generator<Image> {
    for (const [url, image] of this.#elements('IMG@/src')) yield { url, alt: textOf(image?.alt) };
  }

  *references(): Generator<string> {
    const head = this.#html?.Head;
    const absolute = (value: unknown): unknown => (isWebUrl(textOf(value)) ? value : undefined);
    const linked = this.headers('link').flatMap((value) => value.match(/(?<=<)[^<>]*(?=>)/g) ?? []);
    for (const href of [...this.headers('content-location'), ...linked]) {
      const url = parseUrl(href, this.url);
      if (url) yield url.href;
    }
    const hrefs = [
      ...[...listOf(head?.Link), ...listOf(head?.Scripts)].map((element) => element?.url),
      ...listOf(head?.Metas).map((meta) =>
        URL_PROPERTY.test(textOf(meta?.property ?? meta?.name)) ? meta?.content : absolute(meta?.content),
      ),
      ...listOf(this.#html?.Links).map((link) => link?.url ?? absolute(link?.href)),
    ];
    for (const href of hrefs) {
      const url = this.#resolve(href);
      if (url) yield url;
    }
  }

  *#elements(path: string): Generator<[string, Loose]> {
    for (const element of listOf(this.#html?.Links)) {
      const url = textOf(element?.path) === path && this.#resolve(element?.url ?? element?.href);
      if (url) yield [url, element];
    }
  }

  /** Older crawls leave character references in attributes. */
  #resolve(href: unknown): string | undefined {
    if (typeof href !== 'string') return undefined;
    return parseUrl(attributeValue(href), this.#base)?.href;
  }
}
