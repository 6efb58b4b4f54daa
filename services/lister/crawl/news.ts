import { isBetween } from '../../core/job/crawl-names.ts';
import type { DateRange } from '../../core/job/filter-options.ts';

const DAY_MS = 86_400_000;

/** A file is named by the time at which it was begun, so the day before may hold records of a date. */
function dayBefore(start: string): string {
  if (start === '') return '';
  const day = (start + '00000101'.slice(start.length)).replace(/^(....)(..)(..).*/, '$1-$2-$3');
  return new Date(Date.parse(day) - DAY_MS).toISOString().slice(0, 10).replaceAll('-', '');
}

/** Tests a month's folder, or a file's address, against the input's dates and --keep-dates. */
export function newsMatcher(range: { from: string; to: string }, keepDates?: DateRange[]): (name: string) => boolean {
  const kept = keepDates?.map(([from, to]) => ({ from: dayBefore(from), to }));
  return (name) => {
    const date = /CC-NEWS-(\d{8})/.exec(name)?.[1] ?? /CC-NEWS\/(\d{4})\/(\d\d)/.exec(name)?.slice(1).join('');
    return date === undefined || (isBetween(date, range) && (kept?.some((each) => isBetween(date, each)) ?? true));
  };
}
