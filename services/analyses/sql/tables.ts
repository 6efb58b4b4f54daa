import type { CellColumn } from '../../core/analysis/cells.ts';
import type { ArchiveRecord, Items, Link, Page, PageMetadata } from '../../core/analysis/items.ts';
import { lastModifiedOf, servedTypeOf } from '../../core/content/file-facts.ts';
import { GDELT_LAYOUTS, GKG_2 } from '../../core/content/gdelt-tables.ts';
import type { SqlColumn } from './syntax/parser.ts';

export interface TableColumn<Source> {
  type: string;
  /** What reading it asks of the parser. */
  need?: string;
  read(source: Source): unknown;
}

export interface Table<Item, Source> {
  reads: keyof Items;
  need?: string;
  /** What each row of an item is read from. */
  sources(item: Item): Iterable<Source>;
  columns: Record<string, TableColumn<Source>>;
}

const text = <Source>(read: (source: Source) => string, need?: string) => ({ type: 'VARCHAR', read, need });
const integer = <Source>(read: (source: Source) => number | null) => ({ type: 'BIGINT', read });

const records: Table<ArchiveRecord, ArchiveRecord> = {
  reads: 'records',
  sources: (record) => [record],
  columns: {
    url: text(({ url }) => url),
    type: text(({ type }) => type),
    date: text(({ date }) => date),
    status: integer(({ status }) => status),
    mime: text(({ mime }) => mime),
    length: integer(({ length }) => length),
    file: text(({ file }) => file),
    offset: integer(({ offset }) => offset),
    crawl_date: text(({ crawlDate }) => crawlDate),
    host: text(({ host }) => host),
    domain: text(({ domain }) => domain),
    server: text((record) => record.headers('server')[0] ?? ''),
    ip: text((record) => record.warcHeader('WARC-IP-Address')),
    digest: text((record) => record.warcHeader('WARC-Payload-Digest')),
  },
};

const pages: Table<Page, Page> = {
  reads: 'pages',
  sources: (page) => [page],
  columns: {
    crawl_date: text(({ crawlDate }) => crawlDate),
    last_modified_date: text(({ record }) => lastModifiedOf(record), 'record'),
    domain: text(({ domain }) => domain),
    url: text(({ url }) => url),
    mime_type_web_server: text(({ record }) => servedTypeOf(record), 'record'),
    mime_type_detected: text(({ record }) => record.detectedType, 'type'),
    language: text(({ record }) => record.language, 'body'),
    content: text((page) => page.text, 'body'),
    host: text(({ host }) => host),
  },
};

const PAGE_COLUMNS: Record<string, TableColumn<Page>> = {
  crawl_date: text(({ crawlDate }) => crawlDate),
  host: text(({ host }) => host),
  domain: text(({ domain }) => domain),
};

const texts: Table<Page, Page> = {
  reads: 'pages',
  sources: (page) => [page],
  columns: {
    url: text(({ url }) => url),
    ...PAGE_COLUMNS,
    language: text(({ record }) => record.language, 'body'),
    text: text((page) => page.text, 'body'),
    text_lines: text((page) => page.textAs('lines'), 'body'),
    text_markdown: text((page) => page.textAs('markdown'), 'body'),
    main_text: text((page) => page.mainText, 'body'),
    main_text_lines: text((page) => page.mainTextAs('lines'), 'body'),
    main_text_markdown: text((page) => page.mainTextAs('markdown'), 'body'),
  },
};

const declared = (name: keyof PageMetadata) => text<Page>((page) => page.metadata[name], 'metadata');

const metadata: Table<Page, Page> = {
  reads: 'pages',
  sources: (page) => [page],
  columns: {
    url: text(({ url }) => url),
    title: declared('title'),
    description: declared('description'),
    author: declared('author'),
    published: { type: 'DATE', need: 'metadata', read: (page) => page.metadata.published || null },
    canonical: declared('canonical'),
    language: declared('language'),
    licence: declared('licence'),
    json_ld: declared('jsonLd'),
    open_graph: declared('openGraph'),
    ...PAGE_COLUMNS,
  },
};

const links: Table<Page, { page: Page; link: Link }> = {
  reads: 'pages',
  need: 'links',
  sources: (page) => Array.from(page.links(), (link) => ({ page, link })),
  columns: {
    crawl_date: text(({ page }) => page.crawlDate),
    src: text(({ page }) => page.url),
    dest: text(({ link }) => link.url),
    anchor: text(({ link }) => link.anchor, 'anchors'),
    nofollow: { type: 'BOOLEAN', read: ({ link }) => link.isNofollow },
    src_host: text(({ page }) => page.host),
    src_domain: text(({ page }) => page.domain),
    dest_host: text(({ link }) => link.host),
    dest_domain: text(({ link }) => link.domain),
  },
};

export const ARCHIVE_TABLES = { records, pages, texts, metadata, links } as Record<string, Table<unknown, unknown>>;

const TEXT_HEADERS = [
  { table: 'lines', columns: [{ name: 'line', type: 'VARCHAR' }] as CellColumn[] },
  GKG_2,
  ...GDELT_LAYOUTS,
];

/** What each table is read from. */
export const TABLE_ITEMS: Record<string, keyof Items> = {
  rows: 'rows',
  lines: 'lines',
  records: 'records',
  pages: 'pages',
  texts: 'pages',
  metadata: 'pages',
  links: 'pages',
  gkg: 'articles',
  events: 'articles',
  mentions: 'articles',
  gkg_counts: 'articles',
};

/** The tables that have `filename` and the keys of folders as columns. */
export const ADDRESSED_TABLES = ['rows', 'lines'];

/** GDELT's codebook and its own list of headers disagree on one name. */
export const COLUMN_ALIASES: Record<string, Record<string, string>> = { events: { Day: 'SQLDATE' } };

/** A list for each kind of file that the table is read from, the usual kind first. `rows` has none. */
export function columnListsOf(table: string): SqlColumn[][] {
  const archive = ARCHIVE_TABLES[table];
  if (archive) return [Object.entries(archive.columns).map(([name, { type }]) => ({ name, type }))];
  return [
    ...new Set(TEXT_HEADERS.filter((header) => header.table === table).map(({ columns }) => columns as SqlColumn[])),
  ];
}

export function declaredColumnsOf(table: string): SqlColumn[] {
  return columnListsOf(table)[0] ?? [];
}
