import {
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
} from '@aws-sdk/client-s3';
import { hasCode, MillError } from '../errors.ts';
import { observed } from '../util/async.ts';
import { GiB, MiB } from '../util/units.ts';
import { isNotImplemented, statusOf } from './s3-errors.ts';
import type { S3Store } from './s3-store.ts';
import { type Located, MIN_PART_BYTES, readAll, type Upload, type UploadRequest } from './store.ts';
import { outputExists } from './store-errors.ts';

export const MAX_PARTS = 10_000;
export const OWNER_METADATA = 'bucketmill-job';
const IN_FLIGHT_BYTES = 32 * MiB;
/** S3 sends nothing while it copies, and a larger part could pass for a stall. */
const MAX_COPY_BYTES = GiB;
const COPIES_AT_ONCE = 128;
const EQUAL_PARTS = 5000;

/**
 * Some stores take only parts of one size, so they are sized to hold what is expected with room to spare. For an object
 * that outgrows them all the same, they then double every 200: 10,000 parts hold over 6 TiB in any case.
 */
export function partBytes(partNumber: number, expectedBytes = 0): number {
  const equal = Math.max(8, Math.ceil((1.1 * expectedBytes) / EQUAL_PARTS / MiB)) * MiB;
  return Math.min(2 * GiB, equal * 2 ** Math.max(0, Math.ceil((partNumber - EQUAL_PARTS) / 200)));
}

/** A multipart upload that holds a few parts in memory at a time, and reuses their buffers. */
export class S3Upload implements Upload {
  readonly #store: S3Store;
  readonly #key: string;
  readonly #request: UploadRequest;
  readonly #uploadId: string;
  /** A try whose answer was lost may have begun another upload, whose id nobody knows. */
  readonly #mayHaveStrays: boolean;
  readonly #etags: (string | undefined)[] = [];
  readonly #sending: Promise<Buffer>[] = [];
  #part: Buffer;
  readonly #copying: Promise<void>[] = [];
  #partLength = 0;
  #hasCopied = false;

  static async open(store: S3Store, key: string, request: UploadRequest): Promise<S3Upload> {
    const input = { ...store.target(key), Metadata: { [OWNER_METADATA]: request.owner } };
    let tries = 0;
    const { UploadId = '' } = await store
      .send(key, (client, options) => {
        tries++;
        return client.send(new CreateMultipartUploadCommand(input), options);
      })
      .catch(async (error) => {
        if (tries > 0 && !hasCode(error, 'unavailable')) await store.abortStrayUploads(key);
        throw error;
      });
    return new S3Upload({ store, key, request, uploadId: UploadId, mayHaveStrays: tries > 1 });
  }

  private constructor(parts: {
    store: S3Store;
    key: string;
    request: UploadRequest;
    uploadId: string;
    mayHaveStrays: boolean;
  }) {
    this.#store = parts.store;
    this.#key = parts.key;
    this.#request = parts.request;
    this.#uploadId = parts.uploadId;
    this.#mayHaveStrays = parts.mayHaveStrays;
    this.#part = Buffer.allocUnsafe(partBytes(1, parts.request.expectedBytes));
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; ) {
      if (this.#partLength === this.#part.length) await this.#startNextPart();
      const count = Math.min(bytes.length - at, this.#part.length - this.#partLength);
      this.#part.set(bytes.subarray(at, at + count), this.#partLength);
      this.#partLength += count;
      at += count;
    }
  }

  async copy(source: Located, { start, end }: { start: number; end: number }): Promise<boolean> {
    const copySource = this.#store.copySourceOf(source);
    // What has been written must become a part first, and is filled up from the source.
    const fillBytes = this.#partLength > 0 ? Math.max(0, MIN_PART_BYTES - this.#partLength) : 0;
    const from = start + fillBytes;
    if (!copySource || end - from < MIN_PART_BYTES) return false;
    if (!this.#hasCopied && !(await this.#canCopy(copySource, from))) return false;
    this.#hasCopied = true;
    if (fillBytes > 0) await this.write(await readAll(source.store, source.key, { start, end: from }));
    if (this.#partLength > 0) await this.#startNextPart();

    const count = Math.ceil((end - from) / MAX_COPY_BYTES);
    const edge = (index: number): number => from + Math.floor(((end - from) * index) / count);
    for (let index = 0; index < count; index++) {
      if (this.#copying.length >= COPIES_AT_ONCE) await this.#copying.shift();
      const number = this.#nextPartNumber();
      const copied = this.#copyPart(number, copySource, [edge(index), edge(index + 1)]);
      this.#copying.push(observed(this.#record(number, copied)));
    }
    return true;
  }

  async finish(): Promise<void> {
    if (this.#partLength > 0 || this.#etags.length === 0) this.#sendPart();
    await Promise.all([...this.#sending, ...this.#copying]);
  }

  async receipt(): Promise<string> {
    return this.#request.owner;
  }

  async commit(): Promise<void> {
    const { connection } = this.#store;
    // Several stores other than AWS ignore If-None-Match here, or refuse it.
    const mustLookFirst = !this.#request.overwrite && connection.endpoint !== undefined;
    const outcome = mustLookFirst && (await this.#exists()) ? 412 : await this.#complete();
    if (outcome === 200) return;
    if (outcome === 400) connection.refusesCopies = true;
    await this.abort();
    // The object may be this job's: from an earlier attempt, or from this request with its response lost.
    if (await this.#store.holds(this.#key, this.#request.owner)) return;
    throw outcome === 412 ? outputExists(this.#store.root + this.#key) : this.#lost();
  }

  async abort(): Promise<void> {
    await Promise.allSettled([...this.#sending, ...this.#copying]);
    await this.#store.abortUpload(this.#key, this.#uploadId);
    if (this.#mayHaveStrays) await this.#store.abortStrayUploads(this.#key);
  }

  /** The right to write may come without the right to look. */
  #exists(): Promise<boolean> {
    return this.#store
      .head(this.#key)
      .then(Boolean, (error) => (hasCode(error, 'unreadable') ? false : Promise.reject(error)));
  }

  /** Gives the status of an answer that is expected. */
  async #complete(): Promise<number> {
    const { connection } = this.#store;
    const input = {
      ...this.#store.target(this.#key),
      UploadId: this.#uploadId,
      MultipartUpload: { Parts: this.#etags.map((ETag, index) => ({ ETag, PartNumber: index + 1 })) },
      IfNoneMatch: this.#request.overwrite || connection.refusesConditions ? undefined : '*',
    };
    // Some stores take only parts of one size, and say so only now.
    const expected = [404, 409, 412, ...(this.#hasCopied ? [400] : [])];
    const outcome = await this.#store.send(this.#key, (client, options) =>
      client.send(new CompleteMultipartUploadCommand(input), options).then(
        () => 200,
        (error) => {
          if (input.IfNoneMatch && isNotImplemented(error)) return 501;
          return expected.find((status) => status === statusOf(error)) ?? Promise.reject(error);
        },
      ),
    );
    if (outcome !== 501) return outcome;
    connection.refusesConditions = true;
    return this.#complete();
  }

  async #startNextPart(): Promise<void> {
    this.#sendPart();
    const bytes = partBytes(this.#etags.length + 1, this.#request.expectedBytes);
    const isFull = this.#sending.length * bytes >= IN_FLIGHT_BYTES;
    const spare = isFull ? await this.#sending.shift() : undefined;
    this.#part = spare?.length === bytes ? spare : Buffer.allocUnsafe(bytes);
    this.#partLength = 0;
  }

  #sendPart(): void {
    const part = this.#part;
    const PartNumber = this.#nextPartNumber();
    const Body = part.subarray(0, this.#partLength);
    const input = { ...this.#store.target(this.#key), UploadId: this.#uploadId, PartNumber, Body };
    const sent = this.#store.send(this.#key, (client, options) => client.send(new UploadPartCommand(input), options));
    this.#sending.push(observed(this.#record(PartNumber, sent).then(() => part)));
  }

  /** Tries with the next part's number, which that part then takes over. */
  async #canCopy(copySource: string, start: number): Promise<boolean> {
    try {
      await this.#copyPart(this.#etags.length + 1, copySource, [start, start + MIN_PART_BYTES]);
      return true;
    } catch (error) {
      if (!hasCode(error, 'failed', 'unreadable', 'not-found')) throw error;
      if (error.code !== 'not-found') this.#store.connection.refusesCopies = true;
      return false;
    }
  }

  async #copyPart(PartNumber: number, CopySource: string, [start, end]: [number, number]): Promise<{ ETag?: string }> {
    const place = { ...this.#store.target(this.#key), UploadId: this.#uploadId, PartNumber };
    const input = { ...place, CopySource, CopySourceRange: `bytes=${start}-${end - 1}` };
    const { CopyPartResult } = await this.#store.send(this.#key, (client, options) =>
      client.send(new UploadPartCopyCommand(input), options),
    );
    // A store that does not know the request may take it for an empty part.
    if (!CopyPartResult?.ETag) throw new MillError('failed', `${this.#store.root} did not copy a part`);
    return CopyPartResult;
  }

  #nextPartNumber(): number {
    if (this.#etags.length === MAX_PARTS)
      throw new MillError('failed', 'the result is too large for one S3 object; write a folder with --part-size');
    return this.#etags.push(undefined);
  }

  async #record(partNumber: number, request: Promise<{ ETag?: string }>): Promise<void> {
    const { ETag } = await request.catch((error) => Promise.reject(hasCode(error, 'not-found') ? this.#lost() : error));
    this.#etags[partNumber - 1] = ETag;
  }

  #lost(): MillError {
    return new MillError('unavailable', `the upload of ${this.#store.root}${this.#key} must start again`);
  }
}
