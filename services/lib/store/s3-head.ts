import {
  GetObjectCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
  type HeadObjectRequest,
  type S3Client,
} from '@aws-sdk/client-s3';
import { countRequest, RequestKind } from './request-count.ts';
import { regionNamedBy, statusOf } from './s3-errors.ts';

export type Head = Pick<HeadObjectOutput, 'ContentLength' | 'ETag' | 'Metadata'>;

/** The answer to HEAD has no body, so a wrong region, a wrong clock and a missing right look alike. GET says which it is. */
export async function headObject(
  client: S3Client,
  target: HeadObjectRequest,
  options: { abortSignal: AbortSignal | undefined },
): Promise<Head> {
  try {
    return await client.send(new HeadObjectCommand(target), options);
  } catch (error) {
    if (![301, 400, 403].includes(statusOf(error) ?? 0) || regionNamedBy(error)) throw error;
  }
  const get = (Range?: string) => {
    countRequest(RequestKind.Read);
    return client.send(new GetObjectCommand({ ...target, Range }), options);
  };
  // An empty object has no first byte.
  const { Body, ContentRange, ContentLength, ETag, Metadata } = await get('bytes=0-0').catch((error) =>
    statusOf(error) === 416 ? get() : Promise.reject(error),
  );
  (Body as { destroy(): void } | undefined)?.destroy();
  return { ContentLength: ContentRange ? Number(ContentRange.split('/')[1]) : ContentLength, ETag, Metadata };
}
