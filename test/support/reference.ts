// The plain way to read an archive: warcio for records, parse5 for links, and URL for every href.
import { isUtf8 } from 'node:buffer';
import { brotliDecompressSync, gunzipSync, inflateSync } from 'node:zlib';
import { legacyHookDecode, normalizeEncoding } from '@exodus/bytes/encoding.js';
import { percentEncodeAfterEncoding } from '@exodus/bytes/whatwg.js';
import { Parser } from 'parse5';
import { WARCParser } from 'warcio';

/** warcio's own HTTP parser loses its place after a `dns:` record, and on heads with bare line feeds. */
function splitResponse(block) {
  const [head = '', status] = /^HTTP\/\S+ +(\d+).*?(?:\r?\n\r?\n|$)/s.exec(block.toString('latin1', 0, 65_536)) ?? [];
  const fields = [...head.matchAll(/\n([^:\n]+): *([^\r\n]*)/g)];
  const headers = new Map(fields.map(([, name, value]) => [name.toLowerCase(), value]));
  return { status: Number(status) || null, headers, payload: block.subarray(head.length) };
}

export async function referenceRecords(bytes) {
  const parser = new WARCParser([bytes], { parseHttp: false });
  const records = [];
  for await (const record of parser) {
    const { warcType: type, warcDate: date, warcContentLength: length } = record;
    const url = (record.warcTargetURI ?? '').replace(/^<|>$/g, '');
    const block = Buffer.from(await record.readFully(false));
    const response = splitResponse(type === 'response' || type === 'revisit' ? block : Buffer.alloc(0));
    if (type === 'resource')
      Object.assign(response, { headers: new Map([['content-type', record.warcContentType]]), payload: block });
    records.push({ url, type, date, length, offset: parser.offset, ...response });
  }
  return records;
}

function isValidPage({ url, type, status, headers }) {
  const isHtml = /^(text\/html|application\/xhtml\+xml)($|[; ])/i.test(headers.get('content-type') ?? '');
  const isServed = status === 200 || (type === 'resource' && url.startsWith('http'));
  return isServed && (isHtml || /html?$/i.test(url)) && !/robots\.txt$/i.test(url);
}

function tried(decode, bytes) {
  try {
    return decode(bytes);
  } catch {
    return bytes;
  }
}

function dechunk(bytes) {
  const parts = [];
  for (let at = 0; ; ) {
    const [line, size] = /^([0-9a-f]+).*\r\n/i.exec(bytes.toString('latin1', at, at + 100));
    if (Number.parseInt(size, 16) === 0) return Buffer.concat(parts);
    parts.push(bytes.subarray(at + line.length, at + line.length + Number.parseInt(size, 16)));
    at += line.length + parts.at(-1).length + 2;
  }
}

function referenceText({ headers, payload }) {
  const joined = headers.get('transfer-encoding') ? tried(dechunk, payload) : payload;
  const decode = { gzip: gunzipSync, deflate: inflateSync, br: brotliDecompressSync }[headers.get('content-encoding')];
  const body = decode ? tried(decode, joined) : joined;
  const labelIn = (text) => normalizeEncoding(/charset=["']?([\w-]+)/i.exec(text ?? '')?.[1] ?? '');
  const meta = /<meta[^>]+(content-type[^>]+charset|\scharset)=[^>]*/i.exec(body.toString('latin1'))?.[0];
  const encoding = labelIn(headers.get('content-type')) ?? labelIn(meta) ?? (isUtf8(body) ? 'utf-8' : 'windows-1252');
  return { html: legacyHookDecode(body, encoding), encoding };
}

/** Sees start tags as the tokenizer gives them to the tree builder, before any is copied or dropped. */
class TagWatcher extends Parser {
  anchors = [];
  base;

  onStartTag(token) {
    const attribute = (wanted) => token.attrs.find(({ name }) => name === wanted)?.value;
    const href = attribute('href');
    if (href !== undefined && token.tagName === 'a') this.anchors.push({ href, rel: attribute('rel') ?? '' });
    if (href !== undefined && token.tagName === 'base' && !this.tokenizer.inForeignNode) this.base ??= href;
    super.onStartTag(token);
  }
}

function resolve(href, base, encoding) {
  const encodeQuery = (query) =>
    query.replace(/[^\0-\x7f]+/gu, (text) => percentEncodeAfterEncoding(encoding, text, ' "#\'<>'));
  try {
    const url = new URL(href, base);
    if (encoding === 'utf-8' || !/^https?:$/.test(url.protocol)) return url.href;
    return new URL(
      href.replace(/^([^?#]*)(\?[^#]*)/, (_, path, query) => path + encodeQuery(query)),
      base,
    ).href;
  } catch {
    return undefined;
  }
}

export function referenceLinks(html, pageUrl, encoding = 'utf-8') {
  const parser = new TagWatcher({ scriptingEnabled: false });
  parser.tokenizer.write(html, true);
  const own = URL.canParse(pageUrl) ? pageUrl : undefined;
  const declared = parser.base === undefined ? undefined : resolve(parser.base, own, encoding);
  const base = declared && !/^(data|javascript):/.test(declared) ? declared : own;
  return parser.anchors
    .map(({ href, rel }) => ({
      url: resolve(href, base, encoding),
      isNofollow: rel
        .toLowerCase()
        .split(/[ \t\n\f\r]/)
        .includes('nofollow'),
    }))
    .filter(({ url }) => url !== undefined);
}

/** `[src, dest]` for every link of every page. */
export async function referenceLinkPairs(bytes) {
  return (await referenceRecords(bytes)).filter(isValidPage).flatMap((record) => {
    const { html, encoding } = referenceText(record);
    return referenceLinks(html, record.url, encoding).map(({ url }) => [record.url, url]);
  });
}
