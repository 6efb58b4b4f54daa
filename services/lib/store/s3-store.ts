import { createReadStream } from 'node:fs';
import { readFile, rm, stat } from 'node:fs/promises';
import {
  AbortMultipartUploadCommand,
  DeleteObjectCommand,
  ListMultipartUploadsCommand,
  PutObjectCommand,
  type S3Client,
} from '@aws-sdk/client-s3';
import { hasCode, MillError } from '../errors.ts';
import { collect, mapAll } from '../util/async.ts';
import { readChunks } from '../util/files.ts';
import { GiB, MiB } from '../util/units.ts';
import { refuseDirectoryBucket } from './address.ts';
import { Requester, rangeHeader } from './remote.ts';
import { countRequest, RequestKind } from './request-count.ts';
import type { S3Connection } from './s3-client.ts';
import { explainS3Failure, isNotImplemented, statusOf } from './s3-errors.ts';
import { type RawResponse, type S3Get, s3Get } from './s3-get.ts';
import { type Head, headObject } from './s3-head.ts';
import { parseListing } from './s3-listing.ts';
import { OWNER_METADATA, S3Upload } from './s3-upload.ts';
import type {
  ListPage,
  ListRequest,
  Located,
  ObjectInfo,
  ReadRequest,
  Store,
  Traffic,
  Upload,
  UploadRequest,
} from './store.ts';
import { notWriteOnce, objectChanged } from './store-errors.ts';

type Call<T> = (client: S3Client, options: { abortSignal: AbortSignal | undefined }) => Promise<T>;

const MAX_HELD_BYTES = 20 * MiB;
/** S3's limit. Up to it, one request leaves nothing behind if its sender dies. */
const MAX_PUT_BYTES = 5 * GiB;

/** One bucket, on AWS or on anything that speaks its API. */
export class S3Store implements Store {
  readonly root: string;
  readonly connection: S3Connection;
  readonly #bucket: string;
  readonly #requester: Requester;

  constructor(root: string, connection: S3Connection, traffic: Traffic) {
    this.root = root;
    this.#bucket = root.slice('s3://'.length, -1);
    this.connection = connection;
    this.#requester = new Requester(connection.throttle, traffic);
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    const head = await this.#headObject(key);
    return head && { key, size: head.ContentLength ?? 0, etag: head.ETag ?? '' };
  }

  async list({ prefix, after, token, limit, isShallow }: ListRequest): Promise<ListPage> {
    refuseDirectoryBucket(this.root);
    const list = {
      prefix,
      token,
      limit,
      delimiter: isShallow ? '/' : undefined,
      after: token ? undefined : after || undefined,
    };
    return this.send(prefix, async (client, { abortSignal }) => {
      const { body } = await this.#get(client, { list }, abortSignal);
      return parseListing(Buffer.concat(await collect<Buffer>(body)).toString(), this.root + prefix);
    });
  }

  read(key: string, request: ReadRequest = {}): AsyncIterable<Uint8Array> {
    const url = this.root + key;
    return this.#requester.readResuming(url, request, async (range, signal) => {
      const get = { key, range: rangeHeader(range), etag: range.etag || undefined, into: range.into };
      const { headers, body } = await this.#try(key, RequestKind.Read, (client) => this.#get(client, get, signal));
      // Not every store honours If-Match or Range, and the wrong bytes must never pass for the right ones.
      const isOtherVersion = range.etag && headers.etag && unquoted(headers.etag) !== unquoted(range.etag);
      const isOtherRange = range.start > 0 && !headers['content-range']?.startsWith(`bytes ${range.start}-`);
      if (isOtherVersion || isOtherRange) {
        body.destroy();
        throw isOtherVersion ? objectChanged(url) : new MillError('failed', `${this.root} ignores Range requests`);
      }
      const length = headers['content-length'];
      return { body, bytes: length === undefined ? undefined : Number(length), etag: headers.etag };
    });
  }

  create(key: string, bytes: Uint8Array): Promise<boolean> {
    const input = { ...this.target(key), Body: bytes, IfNoneMatch: '*' };
    return this.send(key, (client, options) =>
      client.send(new PutObjectCommand(input), options).then(
        () => true,
        (error) => {
          if (statusOf(error) === 412) return false;
          throw isNotImplemented(error) ? notWriteOnce(this.root, 'answers NotImplemented to') : error;
        },
      ),
    );
  }

  async moveIn(key: string, path: string): Promise<void> {
    const { size } = await stat(path);
    if (size > MAX_PUT_BYTES) await this.#uploadInParts(key, path, size);
    else {
      const held = size <= MAX_HELD_BYTES ? await readFile(path) : undefined;
      await this.send(key, async (client, options) => {
        const stream = held ? undefined : createReadStream(path);
        const input = { ...this.target(key), Body: held ?? stream, ContentLength: size };
        await client.send(new PutObjectCommand(input), options).finally(() => stream?.destroy());
      });
    }
    await rm(path);
  }

  /** One request for each key: DeleteObjects needs a checksum that some stores refuse, and deletes are free. */
  async remove(keys: string[]): Promise<void> {
    await mapAll(keys, 64, (key) =>
      this.send(
        key,
        (client, options) => client.send(new DeleteObjectCommand(this.target(key)), options),
        RequestKind.Free,
      ),
    );
  }

  async removeFolder(prefix: string): Promise<void> {
    let token: string | undefined;
    do {
      const page = await this.list({ prefix, token });
      await this.remove(page.objects.map(({ key }) => key));
      token = page.nextToken;
    } while (token !== undefined);
  }

  upload(key: string, request: UploadRequest): Promise<Upload> {
    return S3Upload.open(this, key, request);
  }

  async holds(key: string, receipt: string): Promise<boolean> {
    return (await this.#headObject(key))?.Metadata?.[OWNER_METADATA] === receipt;
  }

  /** S3 does not say whose an upload is. Another job that is writing the same key starts its upload again. */
  async abortUploads(key: string, { isPrefix }: { isPrefix?: boolean }): Promise<void> {
    const command = new ListMultipartUploadsCommand({ ...this.target(key), Prefix: key });
    const { Uploads = [] } = await this.send(key, (client, options) => client.send(command, options));
    for (const { Key = '', UploadId = '' } of Uploads)
      if (isPrefix || Key === key) await this.abortUpload(Key, UploadId);
  }

  /** For a writer that gives up, perhaps after the coordinator has cleared up. It may lack the right to list them. */
  abortStrayUploads(key: string): Promise<void> {
    return new S3Store(this.root, this.connection, {}).abortUploads(key, {}).catch(() => {});
  }

  /** Goes through even when the caller's signal has aborted: that is when it is needed. */
  async abortUpload(key: string, uploadId: string): Promise<void> {
    const command = new AbortMultipartUploadCommand({ ...this.target(key), UploadId: uploadId });
    await new S3Store(this.root, this.connection, {})
      .send(key, (client) => client.send(command), RequestKind.Free)
      .catch((error) => (hasCode(error, 'not-found') ? undefined : Promise.reject(error)));
  }

  /** How S3 names the source of a copy into this bucket, if it may be able to make one. */
  copySourceOf({ store, key }: Located): string | undefined {
    if (!(store instanceof S3Store) || this.connection.refusesCopies) return undefined;
    if (store.connection.endpoint !== this.connection.endpoint) return undefined;
    return `${store.#bucket}/${key.split('/').map(encodeURIComponent).join('/')}`;
  }

  target(key: string): { Bucket: string; Key: string; RequestPayer: 'requester' | undefined } {
    return { Bucket: this.#bucket, Key: key, RequestPayer: this.connection.requestPayer };
  }

  send<T>(key: string, call: Call<T>, kind = RequestKind.Write): Promise<T> {
    return this.#requester.send((abortSignal) => this.#try(key, kind, (client) => call(client, { abortSignal })));
  }

  async #try<T>(key: string, kind: RequestKind, request: (client: S3Client) => Promise<T>): Promise<T> {
    try {
      return await this.connection.inRegionOf(this.#bucket, (client) => {
        countRequest(kind);
        return request(client);
      });
    } catch (error) {
      throw explainS3Failure(error, this.root + key);
    }
  }

  #get(client: S3Client, get: S3Get, signal: AbortSignal | undefined): Promise<RawResponse> {
    return s3Get({ connection: this.connection, client, bucket: this.#bucket }, get, signal);
  }

  async #uploadInParts(key: string, path: string, expectedBytes: number): Promise<void> {
    const upload = await this.upload(key, { overwrite: true, owner: key, expectedBytes });
    try {
      for await (const chunk of readChunks(path)) await upload.write(chunk);
      await upload.finish();
      await upload.commit();
    } catch (error) {
      await upload.abort().catch(() => {});
      throw error;
    }
  }

  async #headObject(key: string): Promise<Head | undefined> {
    if (key === '') return undefined;
    return this.send(key, (client, options) => headObject(client, this.target(key), options), RequestKind.Read).catch(
      (error) => (hasCode(error, 'not-found') ? undefined : Promise.reject(error)),
    );
  }
}

function unquoted(etag: string): string {
  return etag.replaceAll('"', '');
}
