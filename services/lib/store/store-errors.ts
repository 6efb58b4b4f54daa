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
