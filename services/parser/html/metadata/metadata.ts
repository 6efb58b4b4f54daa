// What a page says of itself. docs/text.md gives the order in which each field's sources are tried.

import type { PageMetadata, RecordHeads } from '../../../core/analysis/items.ts';
import { Role } from '../../kernels/outline/slots.ts';
import type { Outline } from '../outline/outline.ts';
import { Byline, withoutLeadIn } from './byline.ts';
import { dayIn } from './dates.ts';
import { jsonLdOf, LinkedData } from './json-ld.ts';
import { DeclaringTags } from './tags.ts';
import { titleOf } from './title.ts';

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
const DAY_IN_PATH = /^[^?#]*?\/(\d{4}[/-]\d\d[/-]\d\d)[/-]/;
const CANONICAL_IN_HEADER = /<([^<>]+)>\s*;\s*rel="?canonical\b/i;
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

type Page = Pick<RecordHeads, 'url' | 'headers'> & { note(kind: string): void };

interface Sources {
  page: Page;
  tags: DeclaringTags;
  data: LinkedData;
  byline(): Byline;
  resolve(href: string): string | undefined;
}

export function metadataOf(outline: Outline, page: Page, resolve: Sources['resolve']): PageMetadata {
  const tags = new DeclaringTags(outline);
  const objects = jsonLdOf(outline, page.note);
  const data = new LinkedData(objects);
  const headline = outline.workspace.kernels.findHeadline();
  let made: Byline | undefined;
  const byline = (): Byline => {
    made ??= new Byline(outline, headline);
    return made;
  };
  const sources = { page, tags, data, resolve, byline };
  const declared = [...tags.texts('og:title'), ...data.texts('headline')];
  const descriptions = tags.texts('description', 'og:description', 'twitter:description');
  return {
    title: titleOf(outline, { headline, declared, site: tags.texts('og:site_name')[0] }),
    description: descriptions[0] ?? data.texts('description')[0] ?? '',
    author: authorOf(sources) ?? '',
    published: publishedOf(sources) ?? '',
    canonical: canonicalOf(sources) ?? '',
    language: languageOf(sources) ?? '',
    licence: licenceOf(sources) ?? '',
    jsonLd: `[${objects.join(',')}]`,
    openGraph: JSON.stringify(tags.openGraph),
  };
}

function authorOf({ page, tags, data, byline }: Sources): string | undefined {
  for (const texts of [data.texts('author'), ...AUTHOR_NAMES.map((name) => tags.texts(name))]) {
    const names = new Set(texts.map(withoutLeadIn).filter((name) => !NO_AUTHOR.test(name)));
    if (names.size > 0) return [...names].join('; ');
  }
  const { author } = byline();
  if (author) page.note('page that declares no author, which was read from its byline');
  return author;
}

function publishedOf({ page, tags, data, byline }: Sources): string | undefined {
  const declared = [...data.texts('datePublished'), ...tags.texts(...DATE_NAMES)].map(dayIn).find(Boolean);
  if (declared) return declared;
  const day = byline().published ?? dayIn(DAY_IN_PATH.exec(page.url)?.[1] ?? '');
  if (day) page.note('page that declares no date, which was read from its byline or URL');
  return day;
}

function canonicalOf({ page, tags, resolve }: Sources): string | undefined {
  const href = tags.href(Role.Relation, 'canonical') ?? CANONICAL_IN_HEADER.exec(page.headers('link').join())?.[1];
  return href && resolve(href);
}

function languageOf({ page, tags }: Sources): string | undefined {
  const lists = [
    ...tags.rootLanguages,
    ...tags.texts('content-language', 'dc.language'),
    ...page.headers('content-language'),
    ...tags.texts('og:locale'),
  ];
  const firsts = lists.map((list) => (list.split(',', 1)[0] as string).trim().replaceAll('_', '-'));
  return firsts.find((tag) => LANGUAGE_TAG.test(tag));
}

function licenceOf({ tags, data, resolve }: Sources): string | undefined {
  const href = tags.href(Role.Relation, 'license') ?? tags.href(Role.Link, 'license');
  const named = [...data.texts('license', 'url'), ...data.texts('license', '@id')];
  return (href && resolve(href)) ?? named[0] ?? tags.texts('dcterms.license', 'dc.rights.license')[0];
}
