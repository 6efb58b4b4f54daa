// Finds a day in text, where it can mean only one.

const LOCALES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl'];
const YEAR = '((?:19|20)\\d\\d)';
const NAME = '(\\p{L}{3,10})\\.?';
const YEAR_FIRST = new RegExp(`(?<!\\d)${YEAR}(?:[-/.年] ?(\\d\\d?)[-/.月] ?(\\d\\d?)(?!\\d)|(\\d\\d)(\\d\\d)(?=$|T))`);
const YEAR_LAST = new RegExp(`(?<![\\d.])(\\d\\d?)([-/.]) ?(\\d\\d?)\\2 ?${YEAR}(?!\\d)`);
const DAY_FIRST = new RegExp(
  `(?<!\\d)(\\d\\d?)(?:\\.|st|nd|rd|th|er)?[ -](?:of |de )?${NAME},?[ -](?:de )?${YEAR}(?!\\d)`,
  'u',
);
const MONTH_FIRST = new RegExp(`${NAME} (\\d\\d?)(?:st|nd|rd|th)?,? ${YEAR}(?!\\d)`, 'u');
const MAX_CHARACTERS = 300;

let months: Map<string, number> | undefined;

/** By its name, or by the first three or four letters of that. */
function monthOf(name: string): number {
  if (!months) {
    months = new Map();
    for (const locale of LOCALES.toReversed()) {
      const format = new Intl.DateTimeFormat(locale, { month: 'long', timeZone: 'UTC' });
      for (let month = 1; month <= 12; month++) {
        const long = format.format(Date.UTC(2000, month - 1)).toLowerCase();
        for (const form of [long, long.slice(0, 4), long.slice(0, 3)]) months.set(form, month);
      }
    }
    // French has two that start so.
    months.delete('jui');
  }
  return months.get(name.toLowerCase()) ?? months.get(name.replace(/^.*(?=\p{Lu})/u, '').toLowerCase()) ?? 0;
}

function dayOf(year: unknown, month: unknown, day: unknown): string | undefined {
  const date = new Date(Date.UTC(Number(year), Number(month) - 1, Number(day)));
  const isReal = date.getUTCMonth() + 1 === Number(month) && date.getUTCDate() === Number(day);
  // The start of Unix time is what programs write when they have no date.
  return isReal && Math.abs(date.getTime()) > 86_400_000 ? date.toISOString().slice(0, 10) : undefined;
}

/** `2024-05-17`, in whatever time zone it was written. `01/02/2024` gives nothing. */
export function dayIn(whole: string): string | undefined {
  const text = whole.slice(0, MAX_CHARACTERS);
  if (!/(?:19|20)\d\d/.test(text)) return undefined;
  const iso = YEAR_FIRST.exec(text);
  if (iso) return dayOf(iso[1], iso[2] ?? iso[4], iso[3] ?? iso[5]);
  const [, day, name = '', year] = DAY_FIRST.exec(text) ?? [];
  if (day && monthOf(name)) return dayOf(year, monthOf(name), day);
  const american = MONTH_FIRST.exec(text);
  if (american) return dayOf(american[3], monthOf(american[1] as string), american[2]);
  const [, first, separator, second, lastYear] = YEAR_LAST.exec(text) ?? [];
  if (!first) return undefined;
  const [dayFirst, monthFirst] = [dayOf(lastYear, second, first), dayOf(lastYear, first, second)];
  if (separator === '.' || dayFirst === monthFirst) return dayFirst;
  return dayFirst && monthFirst ? undefined : (dayFirst ?? monthFirst);
}

/** Up to a day such as "Sat, May 3", if it has one. */
export function beforeDay(text: string): string {
  const day = [...text.matchAll(/(?:\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?(\p{Lu}\p{Ll}{2,8})\.? \d/gu)].find(
    ([, name]) => monthOf(name as string),
  );
  return text.slice(0, day?.index);
}
