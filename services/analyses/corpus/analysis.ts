import { FILTER_OPTIONS } from '../../core/job/filter-options.ts';
import {
  column,
  defineAnalysis,
  detectLanguage,
  nearKeysOf,
  option,
  tokenize,
  type Verdict,
  withDefault,
} from '../../core/plugin-api.ts';
import { PAGES, rowsWith } from './documents.ts';
import { maskPersonalData } from './personal-data.ts';
import { applyRules } from './rules.ts';
import { RULES, type Thresholds, thresholdsFor, thresholdsOption } from './thresholds.ts';

const NAMES = ['id', 'url', 'crawl_date', 'language', 'text'];

export const corpus = defineAnalysis({
  name: 'corpus',
  summary: "Clean text for training or study: FineWeb's rules, then no duplicates",
  result: `${NAMES.join(', ')}; in input order`,
  example: 'bucketmill run corpus crawl/ --keep-languages de --mask-pii -o de.jsonl.zst',
  reads: 'pages' as 'pages' | 'rows',
  options: {
    textField: option.text('FIELD', 'read rows of JSON, CSV or Parquet, with the text in this field'),
    keepLanguages: { ...FILTER_OPTIONS.keepLanguages, description: 'only texts in these languages, such as en,fr' },
    skipLanguages: { ...FILTER_OPTIONS.skipLanguages, description: 'no texts in these languages' },
    rules: withDefault(option.choice(['fineweb', 'none'], 'the rules of quality'), 'fineweb'),
    thresholds: thresholdsOption,
    englishRules: option.switch('apply the rules that assume English to every language'),
    dedup: withDefault(option.choice(['near', 'exact', 'none'], 'which duplicates to remove'), 'near'),
    maskPii: option.switch('replace e-mail addresses and public IP addresses'),
    keepRejected: option.switch('keep every row, with its reason in the column rejected'),
  },
  plan({ textField, keepLanguages, skipLanguages, rules, thresholds, englishRules, dedup, maskPii, keepRejected }) {
    const hasRules = rules === 'fineweb';
    if (!hasRules && Object.keys(thresholds).length > 0) throw new Error('--thresholds needs --rules fineweb');
    const { documentOf, ...source } = textField === undefined ? PAGES : rowsWith(textField);
    const detects = textField === undefined || keepLanguages !== undefined || skipLanguages !== undefined;
    const limits = new Map<string, Thresholds>();

    function judge(text: string, language: string): Verdict & { text?: string } {
      if (!/\S/.test(text)) return { rejected: 'no-text' };
      if (language === '' && (hasRules || keepLanguages)) return { rejected: 'unknown-language' };
      if (keepLanguages?.includes(language) === false || skipLanguages?.includes(language))
        return { rejected: 'other-language' };
      const judgedAs = englishRules ? 'en' : language;
      if (!limits.has(judgedAs)) limits.set(judgedAs, thresholdsFor(judgedAs, thresholds));
      const kept = hasRules
        ? applyRules(text, limits.get(judgedAs) as Thresholds, { isEnglish: judgedAs === 'en' })
        : { text, lines: undefined };
      if (typeof kept === 'string') return { rejected: kept };
      if (kept.text === '') return { rejected: 'no-text' };
      if (dedup === 'near') return { text: kept.text, keys: nearKeysOf(kept.lines ?? tokenize(text)) };
      return { text: kept.text, keys: dedup === 'exact' ? [kept.text] : undefined };
    }

    return {
      ...source,
      columns: NAMES.map(column.text),
      funnel: {
        reasons: ['no-text', 'unknown-language', 'other-language', ...(hasRules ? RULES : [])],
        dedupes: dedup !== 'none',
        keepsRejected: keepRejected,
      },
      map(item, emit) {
        const { id, url, crawlDate, text: whole } = documentOf(item);
        const language = detects ? detectLanguage(whole) : 'en';
        const verdict = judge(whole, language);
        const text = verdict.text ?? (keepRejected ? whole : '');
        emit([id, url, crawlDate, language, maskPii ? maskPersonalData(text) : text], verdict);
      },
    };
  },
});
