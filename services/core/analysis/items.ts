// What an analysis is given. An item is valid only during the call: readers reuse it.

import type { Json } from '../../lib/text/json-scanner.ts';

/** Where and when something was fetched. */
export interface Capture {
  /** The target URI as recorded, without wget's angle brackets; empty when there is none. */
  readonly url: string;
  /** `yyyyMMddHHmmss`; empty when the record's date has fewer digits. */
  readonly crawlDate: string;
  /** Lower-case and in punycode, with no port. */
  readonly host: string;
  /** The registrable domain; a host that has none stands for itself. */
  readonly domain: string;
}

/** What the WARC and HTTP heads of a record say. Reading it never inflates a body. */
export interface RecordHeads extends Capture {
  /** The WARC type in lower case. An ARC file's header is `warcinfo`, and its entries are `response`. */
  readonly type: string;
  /** The WARC-Date as recorded; an ARC date is put in the same form. */
  readonly date: string;
  /** The HTTP status, when the record holds an HTTP response. */
  readonly status: number | null;
  /** The media type that the server gave, or the record's own when it holds no HTTP response. */
  readonly mime: string;
  /** Every value of an HTTP response header, whose name may be in any case. */
  headers(name: string): string[];
  /** Empty when there is none. An ARC record has only WARC-IP-Address. */
  warcHeader(name: string): string;
}

/** Any WARC or ARC record. What lies past its heads must be among the plan's `needs`. */
export interface ArchiveRecord extends RecordHeads {
  /** The bytes of the record's block, HTTP head included. */
  readonly length: number;
  readonly file: string;
  readonly offset: number;
  /** The bytes that it takes in the file; 0 when that is not known, and null when it cannot be read from `offset`. */
  readonly storedLength: number | null;
  /** The zstd frame that holds just this record, if one does. `offset` counts decompressed bytes then. */
  readonly frame: Frame | undefined;
  readonly isArc: boolean;
  /** A WAT record: JSON that describes another record. */
  readonly isWat: boolean;
  /** The record as a page, if it is one. */
  readonly page: Page | undefined;
  /** Needs `body`. For a WAT record of a response: that response. */
  readonly described: DescribedResponse | undefined;
  /** Needs `body`. The first 32 MB of the payload, with chunking and compression undone. */
  readonly body: Buffer;
  /** Needs `body`. The body as text, in the encoding that a browser would choose. */
  readonly content: string;
  /** Needs `body`. The words of HTML, the content of other text, and otherwise empty. */
  readonly text: string;
  /** Needs `body`. The ISO 639-1 code of the text's language; empty when it cannot be told. */
  readonly language: string;
  /** Needs `type`. The media type by the body's own bytes; `N/A` for an empty body. */
  readonly detectedType: string;
  /** Needs `body`. `bytes('body')` gives only a part of the file: it is too large to hold, or no more of it was archived. */
  readonly isCut: boolean;
  /**
   * Needs `body`, or `whole` to reach past 32 MB. The block follows the head, and the payload is the block
   * without its HTTP head. Each chunk is valid until the next.
   */
  bytes(part: 'head' | 'block' | 'payload' | 'body'): Iterable<Uint8Array>;
  /** Counts a quirk in the job's report. Use a few fixed texts. */
  note(kind: string): void;
}

/** A stretch of a compressed file. */
export interface Frame {
  readonly offset: number;
  readonly length: number;
}

/** A response as a WAT record describes it. */
export interface DescribedResponse extends RecordHeads {
  /** Every URL that its headers and its HTML refer to, made absolute. */
  references(): Iterable<string>;
}

/** A response with status 200 or a resource, that is HTML by its type or its name and is not robots.txt; or a WET record. */
export interface Page extends Capture {
  /** Needs `links`. In document order. */
  links(filter?: LinkFilter): Iterable<Link>;
  /** Needs `images`. Each `<img src>`, in document order. */
  images(): Iterable<Image>;
  /** Needs `body`. The lower-case name of each start tag. */
  tags(): Iterable<string>;
  /** Needs `body`. The title and the text outside scripts and styles, with white space collapsed. */
  readonly text: string;
  /** Needs `body`. The same without navigation, readers' comments and other boilerplate. */
  readonly mainText: string;
  /** Needs `body`. `text` is the `flat` form. */
  textAs(format: TextFormat): string;
  /** Needs `body`. `mainText` is the `flat` form. */
  mainTextAs(format: TextFormat): string;
  /** Needs `metadata`. */
  readonly metadata: PageMetadata;
  /** Needs `record`, or a need that the record's own members name. */
  readonly record: ArchiveRecord;
}

export const TEXT_FORMATS = ['flat', 'lines', 'markdown'] as const;

/** All on one line; a line for each paragraph, list item and table row; or Markdown. */
export type TextFormat = (typeof TEXT_FORMATS)[number];

/** What a page says of itself. A text is empty where it says nothing. */
export interface PageMetadata {
  readonly title: string;
  readonly description: string;
  /** Several are parted by `; `. */
  readonly author: string;
  /** `2024-05-17`. */
  readonly published: string;
  readonly canonical: string;
  /** As declared, such as `en-GB`. */
  readonly language: string;
  readonly licence: string;
  /** An array of its JSON-LD objects. */
  readonly jsonLd: Json;
  /** An object of its Open Graph properties, such as `og:title`. A repeated one has an array. */
  readonly openGraph: Json;
}

export interface Image {
  readonly url: string;
  readonly alt: string;
}

export interface LinkFilter {
  /** Only http(s) links to a host other than the page's. */
  external?: boolean;
  /** Only http(s) links to this host or one below it. */
  under?: string;
}

export interface Link {
  /** Absolute, as a browser resolves it. */
  readonly url: string;
  /** Like a page's; empty for a `mailto:` and the like. */
  readonly host: string;
  readonly domain: string;
  /** Empty unless the plan declares that it needs `anchors`. */
  readonly anchor: string;
  readonly isNofollow: boolean;
}

/** A row of GDELT's Global Knowledge Graph 2. */
export interface Article {
  /** `2015-02-18`. */
  readonly day: string;
  /** A column as GDELT wrote it. */
  column(name: string): string;
  /** Visits the names in a column such as AllNames, `Name,628;Other,755`, without their positions in the article. */
  names(column: string, visit: (name: Text) => void): void;
}

/** Text that need not be a string yet. It may be emitted as it is; `String(text)` makes it one. */
export interface Text {
  includes(part: string): boolean;
  toString(): string;
}

/** A row of JSON Lines, a JSON array, CSV or Parquet. */
export interface Row {
  /** The value of a field that the plan needs; `null` when the row lacks it. */
  json(field: string): Json;
  /** The same as plain text: a string without its quotes, and undefined for null. */
  text(field: string): string | undefined;
  /** Visits a map's entries, or an array's with their positions as names. Anything else is a bad row. */
  entries(field: string, visit: (name: Json, value: Json) => void): void;
  /** The names and values of the fields that the plan's `fields` accepts. */
  readonly fields: readonly (readonly [name: string, value: Json])[];
  /** It comes from CSV, where a number is text too. */
  readonly isAllText: boolean;
}

export interface Items {
  records: ArchiveRecord;
  pages: Page;
  articles: Article;
  rows: Row;
  /** A line of text, without its line end. */
  lines: string;
}

export const GKG_COLUMNS = (
  'GKGRECORDID DATE SourceCollectionIdentifier SourceCommonName DocumentIdentifier Counts V2Counts Themes V2Themes ' +
  'Locations V2Locations Persons V2Persons Organizations V2Organizations V2Tone Dates GCAM SharingImage RelatedImages ' +
  'SocialImageEmbeds SocialVideoEmbeds Quotations AllNames Amounts TranslationInfo Extras'
).split(' ');

export const GKG_NAME_COLUMNS = {
  withPositions: ['AllNames', 'V2Themes', 'V2Persons', 'V2Organizations'],
  without: ['Themes', 'Persons', 'Organizations'],
};
