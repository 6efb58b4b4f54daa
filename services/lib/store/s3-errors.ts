import { MillError, messageOf, systemCode } from '../errors.ts';
import { explainTlsFailure } from './network.ts';
import { SlowDown } from './remote.ts';
import { objectChanged, objectMissing } from './store-errors.ts';

const MAX_REASON_LENGTH = 700;

/** An error of the SDK's. It copies the elements of S3's answer. */
interface S3Failure extends Error {
  $metadata?: { httpStatusCode?: number };
  $response?: { headers?: Record<string, string> };
  Region?: string;
}

export function statusOf(error: unknown): number | undefined {
  return (error as S3Failure).$metadata?.httpStatusCode;
}

/** Stores say so with 501, and some with 400 or 500. */
export function isNotImplemented(error: unknown): boolean {
  return statusOf(error) === 501 || (error as Error).name === 'NotImplemented';
}

/** The bucket's region, if this is S3's answer to a request that went to another. */
export function regionNamedBy(error: unknown): string | undefined {
  if (![301, 307, 400].includes(statusOf(error) ?? 0)) return undefined;
  const { $response, Region, message } = error as S3Failure;
  // Between a region that needs opting in and another, there is no redirect.
  const constraint = /^The (\S+) location constraint is incompatible/.exec(message)?.[1];
  const region =
    $response?.headers?.['x-amz-bucket-region'] ?? Region ?? constraint?.replace('unspecified', 'us-east-1');
  return region && /^[a-z0-9-]+$/i.test(region) ? region : undefined;
}

/** Says what went wrong with a request for `url`, what to change, and whether to try again. */
export function explainS3Failure(error: unknown, url: string): MillError {
  if (error instanceof MillError) {
    if (!error.message.startsWith('no AWS credentials')) return error;
    return new MillError(
      error.code,
      error.message.replace(':', () => ` to reach ${url}:`),
    );
  }
  const { name } = error as Error;
  const status = statusOf(error);
  const bucket = url.split('/', 3).join('/');
  const tlsProblem = explainTlsFailure(error, 'AWS_CA_BUNDLE');
  if (tlsProblem) return new MillError('failed', `cannot reach the S3 endpoint of ${url}: ${tlsProblem}`);
  if (name === 'NoSuchBucket') {
    return new MillError('failed', `the bucket ${bucket} does not exist; check its name and the endpoint`);
  }
  if (name === 'InvalidObjectState') {
    return new MillError('unreadable', `${url} is in an archive storage class; restore it first`);
  }
  // The SDK takes the time from this answer, and signs the next try with it.
  if (name === 'RequestTimeTooSkewed') {
    return new MillError('unavailable', `the request for ${url} failed: ${name}; set this machine's clock`);
  }
  // These answers quote the key id, the token or the signed request, so only their names are passed on.
  if (['InvalidAccessKeyId', 'SignatureDoesNotMatch', 'ExpiredToken', 'InvalidToken'].includes(name)) {
    return new MillError('failed', `access to ${url} was denied (${name}); check the AWS credentials and the endpoint`);
  }
  if (status === 401 || status === 403) return denial(error as Error, url);
  if (status === 404) return objectMissing(url);
  if (status === 412 || status === 416) return objectChanged(url);
  const problem = `the request for ${url} failed: ${systemCode(error) ?? name}: ${messageOf(error)}`;
  if (status === 407) return new MillError('failed', `the proxy wants a password for ${url}; check HTTP_PROXY`);
  if (status === 503 || status === 429 || /Throttling/.test(name)) return new SlowDown(problem);
  const isRefused = status !== undefined && status >= 300 && status < 500 && status !== 408 && status !== 409;
  const isTransient = !(isRefused || isNotImplemented(error)) || name === 'RequestTimeout' || name === 'IncompleteBody';
  return new MillError(isTransient ? 'unavailable' : 'failed', problem);
}

function denial({ name, message }: Error, url: string): MillError {
  const isBare = /^(Access Denied\.?|Forbidden|Unknown(Error)?|)$/i.test(message);
  const said = [/^(AccessDenied|Unknown|HTTP|\d)/.test(name) ? '' : name, isBare ? '' : message].filter(Boolean);
  const reason = said.join(': ').slice(0, MAX_REASON_LENGTH);
  const more = reason ? `. S3 says: ${reason}` : '; a requester-pays bucket needs --requester-pays';
  return new MillError('unreadable', `access to ${url} was denied; check the AWS credentials and their rights${more}`);
}
