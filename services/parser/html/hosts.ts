import { createRequire } from 'node:module';
import type { CommonOptions } from '../../lib/analysis/common-options.ts';

/** A host that a URL parser would leave as it is: lower-case labels, no punycode, and no number at the end. */
const PLAIN_HOST = /^https?:\/\/((?:(?!xn--)[a-z0-9-]+\.)*(?!xn--)[a-z][a-z0-9-]*)(?:[/?#]|$)/;
/** For a URL that cannot be parsed. */
const AUTHORITY = /^[a-z][a-z0-9+.-]*:[/\\]{2}(?:[^/\\?#]*@)?([^/\\?#:]*)/i;
const MAX_CACHED_DOMAINS = 50_000;

const domains = new Map<string, string>();
let suffixList: typeof import('tldts') | undefined;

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

/** By the Public Suffix List that ships with tldts, private suffixes included. */
export function domainOf(host: string): string {
  let domain = domains.get(host);
  if (domain === undefined) {
    suffixList ??= createRequire(import.meta.url)('tldts') as typeof import('tldts');
    domain = suffixList.getDomain(host, { allowPrivateDomains: true, extractHostname: false }) ?? host;
    if (domains.size === MAX_CACHED_DOMAINS) domains.clear();
    // A slice of a URL keeps the whole URL alive.
    if (host.length < 256) domains.set(` ${host}`.slice(1), ` ${domain}`.slice(1));
  }
  return domain;
}

export function isUnder(host: string, parent: string): boolean {
  return host.endsWith(parent) && (host.length === parent.length || host[host.length - parent.length - 1] === '.');
}

/** --keep-domains and --skip-domains; undefined when neither is given. */
export function domainFilter({ keepDomains, skipDomains }: CommonOptions): ((host: string) => boolean) | undefined {
  if (!keepDomains && !skipDomains) return undefined;
  const keeps = keepDomains && matcher(keepDomains);
  const skips = skipDomains && matcher(skipDomains);
  return (host) => (keeps?.(host) ?? true) && !skips?.(host);
}

function matcher(parents: string[]): (host: string) => boolean {
  const names = new Set(parents);
  return (host) => {
    for (let at = 0; !names.has(host.slice(at)); ) {
      at = host.indexOf('.', at) + 1;
      if (at === 0) return false;
    }
    return true;
  };
}
