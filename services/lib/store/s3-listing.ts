import { ListObjectsV2Command, type ListObjectsV2CommandInput, type S3Client } from '@aws-sdk/client-s3';
import { decodeXML } from 'entities/decode';
import { MillError } from '../errors.ts';
import { collect } from '../util/async.ts';
import type { ListPage, ObjectInfo } from './store.ts';

/**
 * Fetches one page of keys. The SDK's XML parser reads about 50,000 keys a second, which would cap
 * a lister, so the <Contents> elements are lifted out here and the SDK sees only the rest.
 */
export async function listS3Page(
  client: S3Client,
  input: ListObjectsV2CommandInput,
  abortSignal: AbortSignal | undefined,
): Promise<ListPage> {
  const command = new ListObjectsV2Command({ ...input, EncodingType: 'url' });
  let contents = '';
  command.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const response = result.response as { statusCode: number; body: AsyncIterable<Uint8Array> | Uint8Array };
      if (response.statusCode !== 200) return result;
      const xml = Buffer.concat(await collect(response.body as AsyncIterable<Uint8Array>)).toString();
      if (!/<\/ListBucketResult>\s*$/.test(xml.slice(-200)) && !/<ListBucketResult[^<>]*\/>/.test(xml.slice(0, 300))) {
        throw new MillError('unavailable', `the listing of s3://${input.Bucket}/${input.Prefix} is not complete XML`);
      }
      const start = xml.indexOf('<Contents>');
      const end = xml.lastIndexOf('</Contents>') + '</Contents>'.length;
      contents = start < 0 ? '' : xml.slice(start, end);
      response.body = Buffer.from(start < 0 ? xml : xml.slice(0, start) + xml.slice(end));
      return result;
    },
    { step: 'deserialize', priority: 'low' },
  );
  const page = await client.send(command, { abortSignal });
  if (page.IsTruncated && !page.NextContinuationToken) {
    throw new MillError('failed', `s3://${input.Bucket} does not page its listings as ListObjectsV2 requires`);
  }
  // Some stores ignore the request for URL encoding; only those that honour it say so.
  const objects = parseContents(contents, page.EncodingType === 'url');
  return { objects, nextToken: page.IsTruncated ? page.NextContinuationToken : undefined };
}

function parseContents(xml: string, isUrlEncoded: boolean): ObjectInfo[] {
  const entries = xml.split('</Contents>');
  entries.pop();
  return entries.map((entry) => {
    const key = element(entry, '<Key>');
    return {
      key: isUrlEncoded ? decodeURIComponent(key.replaceAll('+', ' ')) : key,
      size: Number(element(entry, '<Size>')),
      etag: element(entry, '<ETag>'),
    };
  });
}

function element(xml: string, openTag: string): string {
  const at = xml.indexOf(openTag);
  if (at < 0) return '';
  const text = xml.slice(at + openTag.length, xml.indexOf('<', at + 1));
  return text.includes('&') ? decodeXML(text) : text;
}
