import { resolve } from 'node:path';
import { MillError } from '../errors.ts';

export interface Address {
  kind: 'file' | 's3' | 'http';
  /** "s3://bucket/", "https://host/", or empty for a local file. */
  root: string;
  /** Taken literally for files and S3: `%`, `+` and `?` have no URL meaning there. */
  key: string;
}

export function parseAddress(text: string): Address {
  if (/^(s3[an]?:\/\/)?arn:aws[\w-]*:s3[\w-]*:/i.test(text)) throw arnRefusal(text);
  const [, scheme = '', rest = ''] = /^([a-z][a-z0-9+.-]*):\/\/(.*)$/is.exec(text) ?? [];
  switch (scheme.toLowerCase()) {
    case '':
      return { kind: 'file', root: '', key: absolute(text) };
    case 'file':
      return { kind: 'file', root: '', key: absolute(rest) };
    case 's3':
    case 's3a':
    case 's3n':
      return parseS3(rest);
    case 'http':
    case 'https':
      return parseHttp(text);
    default:
      throw new MillError('usage', `cannot use ${scheme}:// addresses; give a path, s3:// or https://`);
  }
}

/** The same address in its one spelling, with a relative path made absolute. */
export function normalizeAddress(text: string): string {
  const { root, key } = parseAddress(text);
  return root + key;
}

/** For whatever needs listing. The names of directory buckets, and of their access points, have these endings. */
export function refuseDirectoryBucket(url: string): void {
  const [bucket] = /^s3:\/\/[^/]*--xa?-s3(?=\/)/.exec(url) ?? [];
  if (!bucket) return;
  const problem = `${bucket} is a directory bucket (S3 Express One Zone), which does not list keys in order`;
  const advice = 'it can hold inputs that are named one by one or in an @list, but no result and no work store';
  throw new MillError('failed', `${problem}; ${advice}`);
}

function arnRefusal(text: string): MillError {
  const advice = /[/:]accesspoint[/:]/.test(text)
    ? 'an access point is named by its alias, as in s3://NAME-xxxx-s3alias/key; Multi-Region Access Points are not supported'
    : 'write s3://bucket/key';
  return new MillError('usage', `an ARN cannot be used as an address: ${advice}`);
}

function absolute(path: string): string {
  if (path === '' || path.includes('\0')) throw new MillError('usage', 'a path may not be empty or hold a NUL');
  const resolved = resolve(path);
  return path.endsWith('/') && resolved !== '/' ? `${resolved}/` : resolved;
}

function parseS3(rest: string): Address {
  const [, bucket, key = ''] = /^([\w.-]+)(?:\/(.*))?$/s.exec(rest) ?? [];
  if (bucket) return { kind: 's3', root: `s3://${bucket}/`, key };
  // The text is not echoed: Hadoop users write s3n://KEY:SECRET@bucket.
  throw new MillError('usage', 'an S3 address is s3://bucket/key, with no credentials or wildcard in the bucket name');
}

function parseHttp(text: string): Address {
  if (!URL.canParse(text)) throw new MillError('usage', 'not a valid http(s) address');
  const url = new URL(text);
  if (url.username || url.password) throw new MillError('usage', 'an address may not hold a user name or password');
  if (/[?&](x-amz-signature|x-goog-signature|signature|sig)=/i.test(url.search)) {
    throw new MillError(
      'usage',
      'a signed link is a credential, and would be stored with the job; use an s3:// address',
    );
  }
  return { kind: 'http', root: `${url.origin}/`, key: url.pathname.slice(1) + url.search };
}
