import { MillError } from '../errors.ts';

export function objectChanged(url: string): MillError {
  return new MillError('failed', `${url} changed after it was listed; run the job again when nothing is writing to it`);
}

export function objectMissing(url: string): MillError {
  return new MillError('not-found', `${url} does not exist`);
}

export function outputExists(url: string): MillError {
  return new MillError('failed', `${url} already exists; pass --overwrite to replace it`);
}

/** For a store that cannot write an object only if it is absent. */
export function notWriteOnce(url: string, how: 'ignores' | 'answers NotImplemented to'): MillError {
  return new MillError('failed', `${url} ${how} If-None-Match, so it cannot be a work store; pass another --work-dir`);
}
