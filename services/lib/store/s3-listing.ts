import { decodeXML } from 'entities/decode';
import { MillError } from '../errors.ts';
import type { ListPage, ObjectInfo } from './store.ts';

/** Reads a ListObjectsV2 response. The SDK's XML parser manages about 50,000 keys a second, which would cap a lister. */
export function parseListing(xml: string, url: string): ListPage {
  if (!/<\/ListBucketResult>\s*$/.test(xml.slice(-200)) && !/<ListBucketResult[^<>]*\/>/.test(xml.slice(0, 300))) {
    throw new MillError('unavailable', `the listing of ${url} is not complete XML`);
  }
  const isTruncated = element(xml, '<IsTruncated>').trim() === 'true';
  const nextToken = isTruncated ? element(xml, '<NextContinuationToken>') : undefined;
  if (nextToken === '') throw new MillError('failed', `${url} is not listed in pages as ListObjectsV2 requires`);
  // Some stores ignore the request for URL encoding; only those that honour it say so.
  const isUrlEncoded = element(xml, '<EncodingType>') === 'url';
  const page = { objects: parseContents(xml, isUrlEncoded), nextToken };
  const folders = xml.split('<CommonPrefixes>').slice(1);
  return folders.length > 0
    ? { ...page, folders: folders.map((entry) => decoded(element(entry, '<Prefix>'), isUrlEncoded)) }
    : page;
}

function parseContents(xml: string, isUrlEncoded: boolean): ObjectInfo[] {
  const entries = xml.split('</Contents>');
  entries.pop();
  return entries.map((entry) => ({
    key: decoded(element(entry, '<Key>'), isUrlEncoded),
    size: Number(element(entry, '<Size>')),
    etag: element(entry, '<ETag>'),
  }));
}

function decoded(key: string, isUrlEncoded: boolean): string {
  return isUrlEncoded && /[%+]/.test(key) ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
}

function element(xml: string, openTag: string): string {
  const at = xml.indexOf(openTag);
  if (at < 0) return '';
  const text = xml.slice(at + openTag.length, xml.indexOf('<', at + 1));
  if (/^&quot;[\w-]+&quot;$/.test(text)) return `"${text.slice(6, -6)}"`;
  return text.includes('&') ? decodeXML(text) : text;
}
