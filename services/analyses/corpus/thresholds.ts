import { option } from '../../core/plugin-api.ts';

/** FineWeb's rules in their order, each under the name of its reason. docs/corpus.md says what they measure. */
const FINEWEB = {
  'repeated-paragraphs': 0.3,
  'repeated-paragraph-text': 0.2,
  'repeated-lines': 0.3,
  'repeated-line-text': 0.2,
  'top-2-gram': 0.2,
  'top-3-gram': 0.18,
  'top-4-gram': 0.16,
  'repeated-5-grams': 0.15,
  'repeated-6-grams': 0.14,
  'repeated-7-grams': 0.13,
  'repeated-8-grams': 0.12,
  'repeated-9-grams': 0.11,
  'repeated-10-grams': 0.1,
  'few-words': 50,
  'many-words': 100_000,
  'short-words': 3,
  'long-words': 10,
  hashes: 0.1,
  ellipses: 0.1,
  'bullet-lines': 0.9,
  'ellipsis-lines': 0.3,
  'few-letters': 0.8,
  'few-stop-words': 2,
  'lorem-ipsum': 0,
  'curly-brackets': 0,
  'few-sentences': 5,
  'few-line-ends': 0.12,
  'short-lines': 0.67,
  'repeated-text': 0.01,
  'line-feeds': 0.3,
};

export type Rule = keyof typeof FINEWEB;
/** A rule that is off has NaN, which no measure is above or below. */
export type Thresholds = Record<Rule, number>;

export const RULES = Object.keys(FINEWEB) as Rule[];

const ENGLISH_ONLY: Rule[] = ['short-words', 'long-words', 'few-stop-words', 'short-lines'];
/** They have no mark for the end of a sentence. */
const UNPUNCTUATED_LANGUAGES = ['th', 'lo'];

const LIST = option.list('A,B', 'NAME=NUMBER or NAME=off for any rule, such as few-words=20');

export const thresholdsOption = {
  ...LIST,
  parse: (text?: string): Partial<Thresholds> => Object.fromEntries(LIST.parse(text)?.map(parseThreshold) ?? []),
};

function parseThreshold(item: string): [string, number] {
  const [name = '', value = ''] = item.split('=').map((part) => part.trim());
  if (!Object.hasOwn(FINEWEB, name))
    throw new Error(`${JSON.stringify(name)} is no rule; choose from ${RULES.join(', ')}`);
  if (value === 'off') return [name, Number.NaN];
  if (value !== '' && Number(value) >= 0) return [name, Number(value)];
  throw new Error(`expected ${name}=NUMBER or ${name}=off, not ${JSON.stringify(item)}`);
}

/** One that the user has set holds for every language. */
export function thresholdsFor(language: string, given: Partial<Thresholds>): Thresholds {
  const unfit =
    language === 'en' ? [] : [...ENGLISH_ONLY, ...(UNPUNCTUATED_LANGUAGES.includes(language) ? ['few-line-ends'] : [])];
  return { ...FINEWEB, ...Object.fromEntries(unfit.map((rule) => [rule, Number.NaN])), ...given };
}
