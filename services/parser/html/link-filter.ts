import type { LinkFilter } from '../../lib/analysis/items.ts';
import { hostOf, isUnder } from './hosts.ts';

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
