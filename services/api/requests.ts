// What a program hands to the package. JavaScript has no type check, so a wrong argument is refused by name.
import { flagName } from '../core/analysis/options.ts';
import { COMMON_OPTIONS } from '../core/job/common-options.ts';
import { MillError } from '../lib/errors.ts';
import type { Flags } from '../runtime/settings.ts';

type Values = Record<string, string | number | bigint | boolean | RegExp | readonly (string | number)[] | undefined>;

interface OutputRequest {
  /** A name, or the path of a plugin. */
  analysis: string;
  output: string;
  /** The flags of the command line, in camelCase or as written there without the dashes. */
  options?: Values;
}

export interface JobRequest extends OutputRequest {
  inputs: string[];
  /** More results from the same pass. */
  also?: OutputRequest[];
}

export type RowsRequest = Pick<JobRequest, 'analysis' | 'inputs' | 'options'>;

export interface RunOptions {
  workers?: number;
  workDir?: string;
  plugins?: string[];
  /** Cancels the job. */
  signal?: AbortSignal;
}

export interface ConnectOptions {
  /** `host:port`; 127.0.0.1:50051 when left out. */
  server?: string;
  /** BUCKETMILL_TOKEN when left out. */
  token?: string;
  tls?: boolean;
  /** Paths of PEM files, as for the flags of the same names. */
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
  tlsServerName?: string;
}

function expect(isRight: unknown, field: string, what: string): void {
  if (!isRight) throw new MillError('usage', `${field}: expected ${what}`);
}

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null && !Array.isArray(value);
const isText = (value: unknown): boolean => typeof value === 'string';
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

/** One that stands in the wrong object would be ignored, and the answer would not be the one asked for. */
function refuseStrayOptions(given: object, field: string): void {
  const jobFlags = Object.keys(COMMON_OPTIONS).map(flagName);
  const stray = Object.keys(given).find((key) => jobFlags.includes(flagName(key)));
  if (stray) throw new MillError('usage', `${field}${stray}: belongs in the request's options`);
}

function checkOutputRequest(request: OutputRequest, field: string): void {
  expect(isText(request?.analysis), `${field}analysis`, 'the name of an analysis, or the path of a plugin');
  expect(request.options === undefined || isObject(request.options), `${field}options`, 'an object');
  refuseStrayOptions(request, field);
}

export function checkRowsRequest(request: RowsRequest): void {
  expect(isObject(request), 'the request', "an object, such as { analysis: 'domains', inputs: ['crawl/'] }");
  checkOutputRequest(request as JobRequest, '');
  expect(isTexts(request.inputs), 'inputs', 'an array of paths or addresses');
}

export function checkJobRequest(request: JobRequest): void {
  checkRowsRequest(request);
  const { also = [] } = request;
  expect(Array.isArray(also), 'also', 'an array');
  for (const [index, other] of also.entries()) checkOutputRequest(other, `also[${index}].`);
  if ([request, ...also].some(({ output }) => !isText(output) || output === '' || output === '-'))
    throw new MillError('usage', 'output: name a file, or call rows() to get the rows themselves');
}

export function checkRunOptions(options: RunOptions): void {
  expect(isObject(options), 'the second argument', 'an object, such as { workers: 2 }');
  expect(isTexts(options.plugins ?? []), 'plugins', 'an array of paths');
  expect(options.signal === undefined || options.signal instanceof AbortSignal, 'signal', 'an AbortSignal');
  refuseStrayOptions(options, '');
}

export function checkConnectOptions(options: ConnectOptions): void {
  expect(isObject(options), 'the argument', "an object, such as { server: 'localhost:50051' }");
  expect(isText(options.token ?? ''), 'token', 'a string');
}

export function asFlags(values: object = {}, field = ''): Flags {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [flagName(name), textOf(value, field + name)]));
}

function textOf(value: unknown, field: string): string {
  if (Array.isArray(value)) return value.map((item) => textOf(item, field)).join(',');
  if (value instanceof RegExp) {
    expect(/^[dg]*$/.test(value.flags), field, 'a regular expression with no flags');
    return value.source;
  }
  const hasText = isObject(value) ? !/^\[object |^$/.test(value?.toString?.() ?? '') : typeof value !== 'function';
  expect(hasText && value !== null, field, 'text, a number, a boolean or an array of those');
  return String(value);
}
