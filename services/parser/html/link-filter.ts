import type { Link, LinkFilter } from '../../core/analysis/items.ts';
import { domainOf, hostOf, isUnder } from './hosts.ts';

export const NOFOLLOW = /(?:^|[ \t\n\f\r])nofollow(?:$|[ \t\n\f\r])/i;

abstract class BareLink {
  readonly url: string;
  readonly isNofollow: boolean;

  constructor(url: string, isNofollow: boolean) {
    this.url = url;
    this.isNofollow = isNofollow;
  }

  get host(): string {
    return hostOf(this.url);
  }

  get domain(): string {
    return domainOf(this.host);
  }
}

export class FoundLink extends BareLink implements Link {
  readonly anchor: string;

  constructor(url: string, anchor: string, isNofollow: boolean) {
    super(url, isNofollow);
    this.anchor = anchor;
  }
}

/** For a job that does not need anchors. To ask for one is a slip, which is counted. */
export class LinkWithoutAnchor extends BareLink implements Link {
  readonly #note: (kind: string) => void;

  constructor(url: string, isNofollow: boolean, note: (kind: string) => void) {
    super(url, isNofollow);
    this.#note = note;
  }

  get anchor(): string {
    this.#note("anchor that was left empty, because the plan's needs lack anchors");
    return '';
  }
}

export function isWebUrl(url: string): boolean {
  return url.startsWith('http://') || url.startsWith('https://');
}

export function isFiltering({ external, under }: LinkFilter): boolean {
  return external === true || under !== undefined;
}

export function allowsHost({ external, under }: LinkFilter, host: string, pageHost: string): boolean {
  return !(external && host === pageHost) && (under === undefined || isUnder(host, under));
}

export function allowsUrl(filter: LinkFilter, url: string, pageHost: string): boolean {
  return !isFiltering(filter) || (isWebUrl(url) && allowsHost(filter, hostOf(url), pageHost));
}
