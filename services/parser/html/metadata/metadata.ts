// What a page says of itself. docs/text.md gives the order in which each field's sources are tried.

import type { PageMetadata, RecordHeads } from '../../../core/analysis/items.ts';
import { NotedSlot, Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { oneLine, withoutReferences } from '../references.ts';
import { Byline, withoutLeadIn } from './byline.ts';
import { dayIn } from './dates.ts';
import { jsonLdOf, LinkedData } from './json-ld.ts';
import { titleOf } from './title.ts';

const OPEN_GRAPH = /^(?:og|article|book|profile|music|video|product|fb):/;
const AUTHOR_NAMES = ['author', 'citation_author', 'dc.creator', 'dcterms.creator', 'article:author'];
const DATE_NAMES = [
  'article:published_time',
  'og:article:published_time',
  'datepublished',
  'citation_publication_date',
  'citation_date',
  'dcterms.issued',
  'dc.date.issued',
  'dcterms.created',
  'dc.date',
  'dcterms.date',
  'pubdate',
  'publishdate',
  'publish_date',
  'publish-date',
  'date',
];
const NO_AUTHOR = /^(?:https?:)?\/\/|^(?:\P{L}*|undefined|null)$/u;
const LANGUAGE_TAG = /^[a-z]{2,3}(?:-[a-z\d]{1,8}){0,8}$/i;

export const NO_METADATA: PageMetadata = {
  title: '',
  description: '',
  author: '',
  published: '',
  canonical: '',
  language: '',
  licence: '',
  jsonLd: '[]',
  openGraph: '{}',
};

type Source = Pick<RecordHeads, 'url' | 'headers'> & { note(kind: string): void };

export function metadataOf(
  outline: Outline,
  page: Source,
  resolve: (href: string) => string | undefined,
): PageMetadata {
  const metas = metaTagsOf(outline);
  const metaTexts = (...names: string[]): string[] =>
    names
      .flatMap((name) => metas.get(name) ?? [])
      .map(oneLine)
      .filter(Boolean);
  const objects = jsonLdOf(outline, page.note);
  const data = new LinkedData(objects);
  // Sites write character references in JSON too.
  const dataTexts = (property: string, member?: string): string[] =>
    data
      .texts(property, member)
      .map((text) => oneLine(withoutReferences(text)))
      .filter(Boolean);
  const related = (relation: string, roles: Role[]): string | undefined => {
    const href = hrefOf(outline, relation, roles);
    return href && resolve(href);
  };
  const headline = outline.workspace.kernels.findHeadline();
  let byline: Byline | undefined;
  const shown = (field: 'author' | 'published'): string | undefined => {
    byline ??= new Byline(outline, headline);
    return byline[field];
  };
  const authors = [dataTexts('author'), ...AUTHOR_NAMES.map((name) => metaTexts(name))]
    .map((names) => [...new Set(names.filter((name) => !NO_AUTHOR.test(name)).map(withoutLeadIn))].join('; '))
    .find(Boolean);
  const languages = [
    ...languagesOfRoot(outline),
    ...metaTexts('content-language', 'dc.language'),
    ...page.headers('content-language'),
    ...metaTexts('og:locale'),
  ];
  return {
    title: titleOf(outline, {
      headline,
      declared: [...metaTexts('og:title'), ...dataTexts('headline')],
      site: metaTexts('og:site_name')[0],
    }),
    description:
      [...metaTexts('description', 'og:description', 'twitter:description'), ...dataTexts('description')][0] ?? '',
    author: authors ?? shown('author') ?? '',
    published:
      [...dataTexts('datePublished'), ...metaTexts(...DATE_NAMES)].map(dayIn).find(Boolean) ??
      shown('published') ??
      dayInPath(page.url) ??
      '',
    canonical: related('canonical', [Role.Relation]) ?? canonicalIn(page.headers('link'), resolve) ?? '',
    language:
      languages
        .map((tag) => (tag.split(',')[0] as string).trim().replaceAll('_', '-'))
        .find((tag) => LANGUAGE_TAG.test(tag)) ?? '',
    licence:
      related('license', [Role.Relation, Role.Link]) ??
      [
        ...dataTexts('license', 'url'),
        ...dataTexts('license', '@id'),
        ...metaTexts('dcterms.license', 'dc.rights.license'),
      ][0] ??
      '',
    jsonLd: `[${objects.join(',')}]`,
    openGraph: JSON.stringify(
      Object.fromEntries(
        [...metas]
          .filter(([name]) => OPEN_GRAPH.test(name))
          .map(([name, values]) => [name, values.length > 1 ? values : values[0]]),
      ),
    ),
  };
}

/** The contents of each name, which is in lower case. */
function metaTagsOf(outline: Outline): Map<string, string[]> {
  const metas = new Map<string, string[]>();
  for (const tag of outline.notedTags(Role.Meta)) {
    const attribute = (name: string): string | undefined => outline.attribute(tag, NotedSlot.Attributes, name);
    const content = attribute('content');
    if (content === undefined) continue;
    const names = ['property', 'name', 'itemprop', 'http-equiv'].map((name) => attribute(name)?.trim().toLowerCase());
    for (const name of new Set(names)) {
      if (name && !metas.get(name)?.push(content)) metas.set(name, [content]);
    }
  }
  return metas;
}

function languagesOfRoot(outline: Outline): string[] {
  const [root] = outline.notedTags(Role.Html);
  return root ? ['lang', 'xml:lang'].flatMap((name) => outline.attribute(root, NotedSlot.Attributes, name) ?? []) : [];
}

function hrefOf(outline: Outline, relation: string, roles: Role[]): string | undefined {
  for (const tag of roles.flatMap((role) => [...outline.notedTags(role)])) {
    if (!outline.attribute(tag, NotedSlot.Attributes, 'rel')?.toLowerCase().split(/\s+/).includes(relation)) continue;
    const href = outline.attribute(tag, NotedSlot.Attributes, 'href')?.trim();
    if (href) return href;
  }
  return undefined;
}

function canonicalIn(linkHeaders: string[], resolve: (href: string) => string | undefined): string | undefined {
  const href = /<([^<>]+)>\s*;\s*rel="?canonical\b/i.exec(linkHeaders.join())?.[1];
  return href && resolve(href);
}

function dayInPath(url: string): string | undefined {
  return dayIn(/\/(\d{4}[/-]\d\d[/-]\d\d)[/-]/.exec(url.split('?')[0] as string)?.[1] ?? '');
}
