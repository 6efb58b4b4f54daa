import { extname } from 'node:path';
import { MillError, messageOf } from '../../lib/errors.ts';
import { parseAddress } from '../../lib/store/address.ts';
import type { Analysis, FormatName, Plan } from '../analysis/analysis.ts';
import type { Encoder } from '../formats/encoder.ts';
import { type Compression, FORMAT_NAMES, FORMATS, splitCompression, TABLE_FORMATS } from '../formats/formats.ts';
import type { CommonOptions } from './common-options.ts';

/** The names in a folder of parts. */
export const PARTS = { indexName: '_manifest.json', namePrefix: 'part-' };

/** One result of a job. */
export interface OutputPlan {
  analysis: Analysis;
  plan: Plan<unknown>;
  /** The job's, with this result's format, limit and part size. */
  options: CommonOptions;
  /** An absolute address; empty for the work store. */
  url: string;
  format: FormatName;
  compression?: Compression;
}

export function refusal(field: string, problem: string): MillError {
  return new MillError('usage', `${field}: ${problem}`);
}

export function inField<T>(field: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw refusal(field, messageOf(error));
  }
}

type GivenOutput = Omit<OutputPlan, 'format' | 'compression'>;

/** Decides where a result goes, and as what. `field` is its place in the spec, for messages. */
export function planOutput(given: GivenOutput, field: string): OutputPlan {
  const { analysis, plan, options } = given;
  const url = inField(`${field}.output`, () => normalizeUrl(given));
  if (plan.folder) {
    const flag = (options.format && 'format') ?? (options.partSize && 'part-size');
    if (flag) throw refusal(`${field}.options.${flag}`, `${analysis.name} has a format of its own`);
    return { ...given, url, format: 'jsonl' };
  }
  const allowed: readonly FormatName[] = analysis.formats ?? TABLE_FORMATS;
  const named = formatNamedBy(url);
  const format = options.format?.name ?? named.format ?? (url === '' ? allowed[0] : undefined);
  if (!format) {
    const advice = options.partSize ? 'pass --format' : `end it in .${allowed.join(', .')} or pass --format`;
    throw refusal(`${field}.output`, `cannot tell a format from ${url}; ${advice}`);
  }
  if (!allowed.includes(format)) {
    const culprit = options.format ? `${field}.options.format` : `${field}.output`;
    throw refusal(culprit, `${analysis.name} is written as ${allowed.join(' or ')}`);
  }
  const chosen = options.format?.compression;
  if (chosen && named.compression && chosen !== named.compression)
    throw refusal(`${field}.options.format`, `.${chosen} is not what the name ${url} says`);
  const compression = chosen ?? named.compression ?? (format === 'warc' && url === '' ? 'gz' : undefined);
  const output = { ...given, url, format, compression };
  if (options.partSize) inField(`${field}.options.part-size`, () => checkParts(output));
  return output;
}

function formatNamedBy(url: string): { format?: FormatName; compression?: Compression } {
  if (url.endsWith('/')) return {};
  const { stem, compression } = splitCompression(url);
  const extension = extname(stem).toLowerCase().slice(1);
  const format = FORMAT_NAMES.find((name) => name === extension || FORMATS[name].aliases?.includes(extension));
  return { format, compression };
}

function checkParts({ analysis, plan, format, compression }: OutputPlan): void {
  const { container } = FORMATS[format];
  if (plan.query) throw new Error(`${analysis.name} writes one file`);
  if (typeof container === 'object') throw new Error(`a graph in ${format} is one file`);
  if (container && compression) throw new Error(`Parquet is compressed within; leave out .${compression}`);
}

function normalizeUrl({ url, plan, options }: GivenOutput): string {
  if (url === '' || url === '-') {
    if (plan.folder || options.partSize) throw new Error('name the folder or S3 prefix that the files go into');
    return '';
  }
  const { kind, root, key } = parseAddress(url);
  if (kind === 'http') throw new Error('must be a path or an s3:// address');
  const isFolder = key === '' || key.endsWith('/');
  if (plan.folder) return root + key + (isFolder ? '' : '/');
  if (options.partSize && !isFolder) throw new Error(`with --part-size, name a folder and end it in a slash`);
  if (!options.partSize && isFolder) throw new Error(`${url} is a folder; name a file in it, or pass --part-size`);
  return root + key;
}

/** For a result of several files. */
export function folderNamesOf({ plan, options }: OutputPlan): { indexName?: string; namePrefix?: string } | undefined {
  return options.partSize ? PARTS : plan.folder;
}

/** The file whose presence says that the result is there. A folder with no index has none. */
export function markerOf(output: OutputPlan): string | undefined {
  const folder = folderNamesOf(output);
  return folder ? folder.indexName && output.url + folder.indexName : output.url;
}

export function extensionOf({ format, compression }: OutputPlan): string {
  return compression ? `${format}.${compression}` : format;
}

export function encoderOf({ format, plan, options }: OutputPlan): Encoder {
  return FORMATS[format].createEncoder(plan.columns, options);
}

export function isAggregated({ plan }: OutputPlan): boolean {
  return Boolean(plan.reduce ?? plan.select ?? plan.query ?? plan.funnel?.dedupes);
}
