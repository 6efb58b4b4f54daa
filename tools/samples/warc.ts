import { gzipSync } from 'node:zlib';
import { WARCRecord, WARCSerializer } from 'warcio';

export interface RecordSpec {
  url: string;
  type?: 'response' | 'request' | 'metadata' | 'resource' | 'revisit';
  date?: string;
  status?: number;
  headers?: Record<string, string>;
  body?: Uint8Array | string;
}

let serial = 0;

/** One uncompressed record, written by warcio. */
export async function warcRecord(spec: RecordSpec): Promise<Buffer> {
  const { url, type = 'response', date = '2026-01-15T12:00:00Z', status = 200, body = '' } = spec;
  const statusline = type === 'request' ? 'GET / HTTP/1.1' : `HTTP/1.1 ${status} OK`;
  const httpHeaders = spec.headers ?? (type === 'request' ? {} : { 'Content-Type': 'text/html' });
  const id = `<urn:uuid:00000000-0000-4000-8000-${String(serial++).padStart(12, '0')}>`;
  async function* payload(): AsyncGenerator<Uint8Array> {
    yield Buffer.from(body);
  }
  const record = WARCRecord.create(
    { url, date, type, statusline, httpHeaders, warcHeaders: { 'WARC-Record-ID': id } },
    payload(),
  );
  return Buffer.from(await WARCSerializer.serialize(record, { gzip: false }));
}

export function gzipEach(records: Buffer[], level = 6): Buffer {
  return Buffer.concat(records.map((record) => gzipSync(record, { level })));
}
