import { lazily } from '../../lib/util/lazy.ts';

/** A host that a URL parser would leave as it is: lower-case labels, no punycode, and no number at the end. */
const PLAIN_HOST = /^https?:\/\/((?:(?!xn--)[a-z0-9-]+\.)*(?!xn--)[a-z][a-z0-9-]*)(?:[/?#]|$)/;
/** For a URL that cannot be parsed. */
const AUTHORITY = /^[a-z][a-z0-9+.-]*:[/\\]{2}(?:[^/\\?#]*@)?([^/\\?#:]*)/i;

const suffixList = lazily<typeof import('tldts')>('tldts');

export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    return new URL(text, base);
  } catch {
    return undefined;
  }
}

export function withoutFinalDot(host: string): string {
  return host.endsWith('.') ? host.slice(0, -1) : host;
}

export function hostOf(url: string): string {
  const plain = PLAIN_HOST.exec(url)?.[1];
  return plain ?? withoutFinalDot((parseUrl(url)?.hostname ?? AUTHORITY.exec(url)?.[1] ?? '').toLowerCase());
}

/** By the Public Suffix List that ships with tldts, private suffixes included. A cache would cost more than it saves. */
export function domainOf(host: string): string {
  return suffixList().getDomain(host, { allowPrivateDomains: true, extractHostname: false }) ?? host;
}

export function isUnder(host: string, parent: string): boolean {
  return host.endsWith(parent) && (host.length === parent.length || host[host.length - parent.length - 1] === '.');
}

/** Tests whether a host is one of these, or below one. */
export function hostMatcher(names: Pick<Set<string>, 'has'>): (host: string) => boolean {
  return (host) => {
    for (let at = 0; !names.has(host.slice(at)); ) {
      at = host.indexOf('.', at) + 1;
      if (at === 0) return false;
    }
    return true;
  };
}
