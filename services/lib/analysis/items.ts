// What an analysis is given. An item is valid only during the call: readers reuse it.

/** Any WARC or ARC record. */
export interface ArchiveRecord {
  /** The target URI as recorded, without wget's angle brackets; empty when there is none. */
  readonly url: string;
  /** The WARC type in lower case. An ARC file's header is `warcinfo`, and its entries are `response`. */
  readonly type: string;
  /** The WARC-Date as recorded; an ARC date is put in the same form. */
  readonly date: string;
  /** The HTTP status, when the record holds an HTTP response. */
  readonly status: number | null;
  /** The media type that the server gave, or the record's own when it holds no HTTP response. */
  readonly mime: string;
  /** The bytes of the record's block, HTTP head included. */
  readonly length: number;
  readonly file: string;
  readonly offset: number;
}

/** A response with status 200 that is HTML by its type or its name, and is not robots.txt. */
export interface Page {
  readonly url: string;
  /** `yyyyMMddHHmmss`; empty when the record's date has fewer digits. */
  readonly crawlDate: string;
  /** Lower-case and in punycode, with no port. */
  readonly host: string;
  /** The registrable domain; a host that has none stands for itself. */
  readonly domain: string;
  /** In document order. The plan must declare that it needs `links`. */
  links(filter?: LinkFilter): Iterable<Link>;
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

/** The text of one JSON value, with no spaces between tokens. Numbers keep their digits. */
export type Json = string;

/** A row of JSON Lines, a JSON array, CSV or Parquet. */
export interface Row {
  /** The value of a field that the plan needs; `null` when the row lacks it. */
  json(field: string): Json;
  /** The same as plain text: a string without its quotes, and undefined for null. */
  text(field: string): string | undefined;
  /** Visits a map's entries, or an array's with their positions as names. Anything else is a bad row. */
  entries(field: string, visit: (name: Json, value: Json) => void): void;
}

export interface Items {
  records: ArchiveRecord;
  pages: Page;
  articles: Article;
  rows: Row;
  /** A line of text, without its line end. */
  lines: string;
}

/** Thrown by `map`, before it emits anything, to have an item counted and named as damaged. */
export class BadItem extends Error {}

export const GKG_COLUMNS = (
  'GKGRECORDID DATE SourceCollectionIdentifier SourceCommonName DocumentIdentifier Counts V2Counts Themes V2Themes ' +
  'Locations V2Locations Persons V2Persons Organizations V2Organizations V2Tone Dates GCAM SharingImage RelatedImages ' +
  'SocialImageEmbeds SocialVideoEmbeds Quotations AllNames Amounts TranslationInfo Extras'
).split(' ');

export const GKG_NAME_COLUMNS = {
  withPositions: ['AllNames', 'V2Themes', 'V2Persons', 'V2Organizations'],
  without: ['Themes', 'Persons', 'Organizations'],
};
