import type { Capture, RecordHeads } from '../../core/analysis/items.ts';
import type { DateRange, FilterOptions } from '../../core/job/filter-options.ts';
import { hostMatcher, parseUrl } from '../html/hosts.ts';
import { setOf } from './filter-lists.ts';
import type { ReadRecord } from './read-record.ts';

type Test<Subject> = (subject: Subject) => boolean;

/** A job's filters, by how much of a record they must see. Each is undefined when there is none of its kind. */
export interface Filters {
  capture?: Test<Capture>;
  heads?: Test<RecordHeads>;
  body?: Test<ReadRecord>;
}

const compiled = new WeakMap<FilterOptions, Filters>();

export function filtersOf(options: FilterOptions): Filters {
  const filters = compiled.get(options) ?? compileFilters(options);
  compiled.set(options, filters);
  return filters;
}

export function compileFilters(options: Partial<FilterOptions>): Filters {
  const capture = [
    ...pair(options.keepDates, options.skipDates, (ranges): Test<Capture> => {
      return ({ crawlDate }) => ranges.some((range) => isWithin(crawlDate, range));
    }),
    ...pair(options.keepDomains, options.skipDomains, (domains): Test<Capture> => {
      const matches = hostMatcher(setOf(domains));
      return ({ host }) => matches(host);
    }),
    ...pair(options.keepUrls, options.skipUrls, (urls): Test<Capture> => {
      const wanted = setOf(urls);
      return ({ url }) => wanted.has(url);
    }),
    ...pair(options.keepHomePages, options.skipHomePages, () => isHomePage),
    ...pair(options.keepUrlPattern, options.skipUrlPattern, (pattern): Test<Capture> => {
      return ({ url }) => pattern.test(url);
    }),
  ];
  const heads = [
    ...pair(options.keepStatus, options.skipStatus, (codes): Test<RecordHeads> => {
      return ({ status }) => codes.includes(String(status)) || codes.includes(`${String(status)[0]}xx`);
    }),
    ...pair(options.keepRecordTypes, options.skipRecordTypes, (types): Test<RecordHeads> => {
      return ({ type }) => types.includes(type);
    }),
    ...pair(options.keepTypes, options.skipTypes, (types): Test<RecordHeads> => {
      return ({ mime }) => isOfTypes(mime, types);
    }),
  ];
  const body = [
    ...pair(options.keepDetectedTypes, options.skipDetectedTypes, (types): Test<ReadRecord> => {
      return ({ detectedType }) => isOfTypes(detectedType, types);
    }),
    ...pair(options.keepContent, options.skipContent, (pattern): Test<ReadRecord> => {
      return (record) => pattern.test(record.httpHead) || pattern.test(record.content);
    }),
    ...pair(options.keepLanguages, options.skipLanguages, (codes): Test<ReadRecord> => {
      return ({ language }) => codes.includes(language);
    }),
  ];
  return { capture: allOf(capture), heads: allOf(heads), body: allOf(body) };
}

function pair<Value, Subject>(
  keep: Value | undefined | false,
  skip: Value | undefined | false,
  matcher: (value: Value) => Test<Subject>,
): Test<Subject>[] {
  const skips = skip && matcher(skip);
  return [...(keep ? [matcher(keep)] : []), ...(skips ? [(subject: Subject) => !skips(subject)] : [])];
}

function allOf<Subject>(tests: Test<Subject>[]): Test<Subject> | undefined {
  return tests.length > 0 ? (subject) => tests.every((test) => test(subject)) : undefined;
}

/** For GDELT, whose rows have a date and nothing else that a filter tests. */
export function keepsDate(options: FilterOptions): ((date: string) => boolean) | undefined {
  const { capture } = filtersOf(options);
  return capture && ((crawlDate) => capture({ crawlDate, url: '', host: '', domain: '' }));
}

function isWithin(date: string, [from, to]: DateRange): boolean {
  return date !== '' && date >= from && date.slice(0, to.length) <= to;
}

function isHomePage({ url }: Capture): boolean {
  const parsed = parseUrl(url);
  return parsed?.pathname === '/' && parsed.search === '';
}

function isOfTypes(type: string, types: string[]): boolean {
  return types.includes(type.toLowerCase()) || types.includes(`${type.slice(0, type.indexOf('/'))}/*`);
}
