// Why a result has no rows.
import { ANALYSES } from '../../analyses/catalog.ts';
import { flagName } from '../../core/analysis/options.ts';
import { INDEX_USED } from '../../core/job/crawl-index.ts';
import { FILTER_OPTIONS } from '../../core/job/filter-options.ts';
import type { Spec } from '../../core/job/job-plan.ts';
import type { Job, Tally } from '../../lib/messages.ts';
import { formatCount } from '../../lib/util/units.ts';
import { shellWord } from './terminal.ts';

/** The analyses' own options that pick some rows. */
const PICKING = ['target', 'match', 'words', 'kind'];

function asTyped(options: Spec['options'], flags: string[]): string {
  const typed = (flag: string): string =>
    options[flag] === 'true' ? `--${flag}` : `--${flag} ${shellWord(options[flag]?.slice(0, 60) ?? '')}`;
  return flags
    .filter((flag) => flag in options)
    .map(typed)
    .join(' ');
}

function typedFilters(options: Spec['options'] = {}): string {
  return asTyped(options, Object.keys(FILTER_OPTIONS).map(flagName));
}

/** The flag that most likely left nothing. */
function hintFor(
  { analysis, options, also = [] }: Spec,
  { recordsSelected }: Tally,
  filtered: bigint,
): string | undefined {
  const filters = typedFilters(options);
  if (recordsSelected === 0n) return filtered > 0n && filters ? `${filters} left nothing to analyse.` : undefined;
  if (also.length > 0) return undefined;
  const own = Object.entries(ANALYSES.find(({ name }) => name === analysis)?.options ?? {});
  const floors = own
    .filter(([key]) => key.startsWith('min'))
    .map(([key, spec]) => ({ flag: flagName(key), value: spec.parse(options[flagName(key)]) as number }))
    .filter(({ value }) => value > 1);
  if (floors.length > 0) {
    const [now, lowest] = [
      floors.map(({ flag, value }) => `--${flag} ${value}`),
      floors.map(({ flag }) => `--${flag} 1`),
    ];
    return `Nothing reached ${now.join(' ')}; try ${lowest.join(' ')}.`;
  }
  const picking = asTyped(options, PICKING);
  return picking ? `Nothing matched ${picking}.` : undefined;
}

/** A count over no records is not empty, but no more to be trusted. */
export function filteredOutLines({ spec, tally }: Job): string[] {
  const filters = typedFilters(spec?.options);
  return filters && tally?.records && tally.recordsSelected === 0n ? [`${filters} left nothing to analyse.`] : [];
}

export function emptinessLines(job: Job): string[] {
  const tally = job.tally as Tally;
  const { records, recordsSelected, unused } = tally;
  const filters = typedFilters(job.spec?.options);
  if (records === 0n && INDEX_USED in tally.notes)
    return [`The result is empty: nothing in the index matched ${filters}.`];
  if (records === 0n) return ['The result is empty, since no record was read.'];
  if (tally.funnels.some(({ rows }) => rows > 0n))
    return ['A result is empty. --keep-rejected shows what was rejected.'];
  const causes = Object.entries(unused).sort(([, a], [, b]) => Number(b - a));
  const filtered = records - recordsSelected - causes.reduce((sum, [, count]) => sum + count, 0n);
  const fates: [string, bigint][] = [
    ['record that was analysed', recordsSelected],
    ['record that a filter left out', filtered],
    ...causes,
  ];
  const lines = fates.filter(([, count]) => count > 0).map(([fate, count]) => `  ${formatCount(count)} × ${fate}`);
  const hint = hintFor(job.spec as Spec, tally, filtered);
  if (hint && recordsSelected === records) return [`A result is empty. ${hint}`];
  return ['A result is empty. What was read:', ...lines, ...(hint ? [hint] : [])];
}
