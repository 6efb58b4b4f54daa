// Whether a crawl's columnar index can spare a job most of its reading.
import type { CommonOptions } from './common-options.ts';
import type { JobPlan } from './job-plan.ts';

export const INDEX_USED = 'crawl whose index was used to fetch only the matching records';
/** A Lookup task's note that starts so says why its file cannot be relied on. */
export const UNUSABLE = 'crawl that was scanned, because ';

/** The `subset=` folder of the index, for each kind of file that it covers. */
export const SUBSETS: Partial<Record<CommonOptions['crawlFiles'], string>> = {
  warc: 'warc',
  robotstxt: 'robotstxt',
  non200responses: 'crawldiagnostics',
};

const UNINDEXED = {
  kinds: ['request', 'metadata', 'warcinfo'],
  types: ['application/http', 'application/warc-fields', 'application/*'],
};

const hasAny = (values: string[] | undefined, wanted: string[]): boolean =>
  wanted.some((value) => values?.includes(value));

/** Nearly all of a crawl is HTML with status 200. */
function isNarrow(options: CommonOptions): boolean {
  const leavesOut = (keep: string[] | undefined, skip: string[] | undefined, usual: string[]): boolean =>
    (keep !== undefined && !hasAny(keep, usual)) || hasAny(skip, usual);
  const usualStatus = options.crawlFiles === 'warc' ? ['200', '2xx'] : [];
  return (
    Boolean(options.keepDomains ?? options.keepUrls ?? options.keepUrlPattern ?? options.keepHomePages) ||
    leavesOut(options.keepStatus, options.skipStatus, usualStatus) ||
    leavesOut(options.keepTypes, options.skipTypes, ['text/html', 'text/*'])
  );
}

function readsOnlyResponses({ options, outputs }: JobPlan): boolean {
  return (
    outputs.every(({ analysis, plan }) => analysis.reads === 'pages' || plan.wantsOnlyResponses) ||
    options.keepStatus !== undefined ||
    UNINDEXED.kinds.every(
      (kind) => options.skipRecordTypes?.includes(kind) || options.keepRecordTypes?.includes(kind) === false,
    ) ||
    (options.keepTypes !== undefined && !hasAny(options.keepTypes, UNINDEXED.types))
  );
}

/** True if it can; or why it cannot, where the user might expect it to; or false. */
export function indexUseOf(job: JobPlan): boolean | string {
  const { options } = job;
  if (options.noIndex || !isNarrow(options)) return false;
  if (!SUBSETS[options.crawlFiles]) return `its index does not cover ${options.crawlFiles} files`;
  if (options.maxDocs !== undefined) return '--max-docs counts the records of whole files';
  return readsOnlyResponses(job) || 'its index has only responses (--keep-record-types response would use it)';
}
