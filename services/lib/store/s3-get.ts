import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { GetObjectCommand, ListObjectsV2Command, type S3Client } from '@aws-sdk/client-s3';
import aws4 from 'aws4';
import { decodeXML } from 'entities/decode';
import type { HttpResponse } from './bulk-get.ts';
import { httpGet } from './http-get.ts';
import type { Route, S3Connection } from './s3-client.ts';

// The SDK spends about 3 ms of CPU on each request, which is most of the cost of a small object or
// a page of keys. So it makes a bucket's first GET, finding the endpoint, region and credentials,
// and later ones repeat what it did. Any response that may mean those have changed goes back to it.

const MAX_ERROR_BYTES = 16 * 1024;
const SDK_MENDS =
  /^(ExpiredToken|TokenRefreshRequired|RequestTimeTooSkewed|SignatureDoesNotMatch|AuthorizationHeaderMalformed)$/;

export type S3Get =
  | { key: string; range?: string; etag?: string; into?: Buffer }
  | { list: { prefix: string; after?: string; token?: string; limit?: number; delimiter?: string } };

export interface RawResponse {
  headers: IncomingHttpHeaders;
  body: AsyncIterable<Buffer> & { destroy(): void };
}

/** A bucket, with the client for its region. */
export interface BucketAccess {
  connection: S3Connection;
  client: S3Client;
  bucket: string;
}

/** Fails as the SDK does, with the error's code as its name. */
export async function s3Get(access: BucketAccess, get: S3Get, signal?: AbortSignal): Promise<RawResponse> {
  const { connection, bucket } = access;
  const route = connection.routes.get(bucket);
  if (route) {
    const response = await getDirectly(access, route, get, signal);
    const status = response.statusCode ?? 0;
    if (status < 300) return { headers: response.headers, body: response };
    const error = await errorIn(response);
    if (status >= 400 && !SDK_MENDS.test(error.name)) throw error;
    connection.routes.delete(bucket);
  }
  return getThroughSdk(access, get, signal);
}

function escaped(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
}

function keyPath(get: S3Get): string {
  return 'key' in get ? escaped(get.key).replaceAll('%2F', '/') : '';
}

function defined(fields: Record<string, string | number | undefined>): [string, string][] {
  return Object.entries(fields).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
}

async function getDirectly(
  { client, connection: { requestPayer, network } }: BucketAccess,
  route: Route,
  get: S3Get,
  signal?: AbortSignal,
): Promise<HttpResponse> {
  const { protocol, hostname, port, host, basePath, region } = route;
  let path = basePath + keyPath(get);
  if ('list' in get) {
    const { prefix, after, token, limit, delimiter } = get.list;
    const query = {
      'continuation-token': token,
      delimiter,
      'encoding-type': 'url',
      'list-type': 2,
      'max-keys': limit,
      prefix,
      'start-after': after,
    };
    path += `?${defined(query)
      .map(([name, value]) => `${name}=${escaped(value)}`)
      .join('&')}`;
  }
  const conditions = 'key' in get ? { range: get.range, 'if-match': get.etag } : {};
  const headers = Object.fromEntries(defined({ host, 'x-amz-request-payer': requestPayer, ...conditions }));
  const into = 'key' in get ? get.into : undefined;
  if (!region) return httpGet(network, { protocol, hostname, port, path, headers, signal }, into);
  const credentials = await client.config.credentials();
  headers['X-Amz-Date'] = new Date(Date.now() + client.config.systemClockOffset)
    .toISOString()
    .replace(/[-:]|\.\d+/g, '');
  const signed = aws4.sign({ service: 's3', region, host, path, headers }, credentials);
  return httpGet(network, { protocol, hostname, port, path, headers: signed.headers, signal }, into);
}

async function errorIn(response: HttpResponse): Promise<Error> {
  let xml = '';
  for await (const chunk of response) {
    xml += chunk;
    if (xml.length > MAX_ERROR_BYTES) break;
  }
  const name = /<Code>([^<]*)/.exec(xml)?.[1] ?? `HTTP ${response.statusCode}`;
  const error = new Error(decodeXML(/<Message>([^<]*)/.exec(xml)?.[1] ?? response.statusMessage ?? ''));
  return Object.assign(error, { name, $metadata: { httpStatusCode: response.statusCode } });
}

interface SdkRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  headers: Record<string, string>;
}

async function getThroughSdk(
  { connection, client, bucket: Bucket }: BucketAccess,
  get: S3Get,
  abortSignal?: AbortSignal,
): Promise<RawResponse> {
  const shared = { Bucket, RequestPayer: connection.requestPayer };
  const command = (
    'key' in get
      ? new GetObjectCommand({ ...shared, Key: get.key, Range: get.range, IfMatch: get.etag })
      : new ListObjectsV2Command({
          ...shared,
          Prefix: get.list.prefix,
          StartAfter: get.list.after,
          ContinuationToken: get.list.token,
          Delimiter: get.list.delimiter,
          MaxKeys: get.list.limit,
          EncodingType: 'url',
        })
  ) as GetObjectCommand;
  let raw: RawResponse | undefined;
  // Sits next to the wire, and takes a good response before the SDK can parse it.
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const response = result.response as RawResponse & { statusCode: number };
      if (response.statusCode >= 300) return result;
      raw = { headers: response.headers, body: response.body };
      response.body = Readable.from([]);
      const route = routeOf(args.request as SdkRequest, keyPath(get));
      if (route) connection.routes.set(Bucket, route);
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  await client.send(command, { abortSignal });
  return raw as RawResponse;
}

/** Undefined for anything but plain SigV4 or no signature, such as a directory bucket's sessions. */
function routeOf({ protocol, hostname, port, path, headers }: SdkRequest, ending: string): Route | undefined {
  const region = /^AWS4-HMAC-SHA256 Credential=.*?\/\d{8}\/([^/]+)\/s3\/aws4_request/.exec(
    headers.authorization ?? '',
  )?.[1];
  const basePath = path.slice(0, path.length - ending.length);
  if ((headers.authorization && !region) || !path.endsWith(ending) || !basePath.endsWith('/')) return undefined;
  return {
    protocol,
    hostname: hostname.replace(/^\[|\]$/g, ''),
    port,
    host: headers.host ?? hostname,
    basePath,
    region,
  };
}
