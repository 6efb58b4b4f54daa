import { DEFAULT_MAX_CONNECTIONS } from '../../lib/store/stores.ts';
import { KiB, MiB } from '../../lib/util/units.ts';
import type { FormatName } from '../analysis/analysis.ts';
import { flagName, type OptionValues, option, parseOptions, withDefault } from '../analysis/options.ts';
import { type Compression, FORMAT_NAMES, splitCompression } from '../formats/formats.ts';
import { FILTER_OPTIONS } from './filter-options.ts';

const FORMAT = option.choice(FORMAT_NAMES, '');

function parseFormat(text: string): { name: FormatName; compression?: Compression } {
  const { stem, compression } = splitCompression(text);
  return { name: FORMAT.parse(stem) as FormatName, compression };
}

function parseEncoding(label: string): string {
  return new TextDecoder(label).encoding;
}

function parseDelimiter(text: string): string {
  const delimiter = text === 'tab' || text === '\\t' ? '\t' : text;
  if (/^[\t -!#-~]$/.test(delimiter)) return delimiter;
  throw new Error(`expected one character, or "tab", not ${JSON.stringify(text)}`);
}

function parseEscape(text: string): string {
  if (/^[!-~]$/.test(text)) return text;
  throw new Error(`expected one character, such as \\ or ", not ${JSON.stringify(text)}`);
}

function parseRegion(text: string): string {
  if (/^[a-z0-9-]+$/i.test(text)) return text;
  throw new Error(`expected a region such as us-east-1, not ${JSON.stringify(text)}`);
}

const CRAWL_FILES = ['warc', 'wat', 'wet', 'robotstxt', 'non200responses', 'index'] as const;

/** The options that choose which objects are read. */
export const LISTING_OPTIONS = {
  maxFiles: option.count('read only this many objects'),
  skipFiles: option.count('pass over this many objects first', 0),
  baseUrl: option.address('URL', 'what the relative names in an @list, an index or commoncrawl: start from'),
  crawlFiles: withDefault(option.choice(CRAWL_FILES, 'which files of a commoncrawl: input'), 'warc'),
  maxFailedInputs: withDefault(option.count('go on when up to this many inputs or objects cannot be read', 0), '0'),
  maxConnections: option.count(
    `requests at once to one web server, for each process (default: ${DEFAULT_MAX_CONNECTIONS})`,
  ),
  inputEndpoint: option.httpUrl('the S3 endpoint of the inputs'),
  inputRegion: option.custom('REGION', 'the S3 region of the inputs', parseRegion),
  inputProfile: option.text('PROFILE', 'the AWS profile for the inputs'),
  unsigned: option.switch('read S3 inputs without credentials'),
  requesterPays: option.switch('accept the charges of a requester-pays bucket'),
};

/** The options that each result of a job has for itself. */
export const RESULT_OPTIONS = {
  format: option.custom('NAME', 'csv, tsv, jsonl, json, parquet or txt; .gz or .zst after it compresses', parseFormat),
  partSize: option.bytes('write a folder of files of about this size, and _manifest.json', KiB),
  limit: option.count('write only the first N rows', 0),
  rawCsv: option.switch("do not put ' before cells that a spreadsheet would run"),
};

/** An analysis may have its own option of one of these names: plugins are older than some, and corpus judges languages itself. */
export const YIELDING_OPTIONS = [
  'partSize',
  'header',
  'columns',
  'escape',
  'null',
  'maxConnections',
  'noIndex',
  'keepLanguages',
  'skipLanguages',
];

export const OUTPUT_OPTIONS = {
  outputEndpoint: option.httpUrl('the S3 endpoint of the result'),
  outputRegion: option.custom('REGION', 'the S3 region of the result', parseRegion),
  outputProfile: option.text('PROFILE', 'the AWS profile for the result'),
};

/** In dollars. The defaults are about those of Spot machines and S3 in us-east-1. */
const PRICE_OPTIONS = {
  priceCoreHour: withDefault(option.amount('DOLLARS', 'the price of a core for an hour'), '0.02'),
  priceReads: withDefault(option.amount('DOLLARS', 'the price of 1,000 S3 GET or HEAD requests'), '0.0004'),
  priceWrites: withDefault(option.amount('DOLLARS', 'the price of 1,000 S3 PUT or LIST requests'), '0.005'),
};

/** The options of every job, whatever its analysis. */
export const COMMON_OPTIONS = {
  ...LISTING_OPTIONS,
  maxDocs: option.count('analyse only this many records of each object'),
  ...FILTER_OPTIONS,
  noIndex: option.switch('scan a commoncrawl: input even where its index could serve'),
  encoding: option.custom('NAME', 'the encoding of text inputs that have no byte-order mark', parseEncoding),
  delimiter: option.custom('CHAR', 'the delimiter of CSV inputs', parseDelimiter),
  header: option.choice(['yes', 'no'], 'whether CSV inputs start with the names of their columns'),
  columns: option.list('A,B', 'names for the columns of CSV inputs'),
  escape: option.custom('CHAR', 'what stands before a quote within a quoted cell of CSV inputs', parseEscape),
  null: option.custom('TEXT', 'the cell of CSV inputs that stands for null', String),
  ...RESULT_OPTIONS,
  overwrite: option.switch('replace an existing result'),
  ...OUTPUT_OPTIONS,
  strict: option.switch('fail on any damaged record; implies --verify'),
  verify: option.switch('inflate every record and check its CRC'),
  splitSize: option.bytes('input bytes for each task (default: 8MB to 256MB, by input size)', 1),
  memory: option.bytes('memory for each process (default: 512MB for each core)', 16 * MiB),
  maxRequestRate: option.count('requests a second to the inputs, for the whole fleet'),
  ...PRICE_OPTIONS,
};

export type CommonOptions = OptionValues<typeof COMMON_OPTIONS>;
export type ListingOptions = OptionValues<typeof LISTING_OPTIONS>;

/** Without the analysis at hand, whose own an option may be. */
export function jobOptionsOf(texts: Record<string, string>, fieldName: (flag: string) => string): CommonOptions {
  const yielding = YIELDING_OPTIONS.map((key) => [flagName(key), undefined]);
  return parseOptions(COMMON_OPTIONS, { ...texts, ...Object.fromEntries(yielding) }, fieldName);
}
