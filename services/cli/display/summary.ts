import { keptBy, stepsOf } from '../../core/job/funnel-steps.ts';
import { secondsOf } from '../../core/job/job-facts.ts';
import { describeLoss } from '../../core/job/tally.ts';
import { STOPPED_EARLY } from '../../core/shuffle/input-order.ts';
import { type Job, JobState, type Tally, type Written } from '../../lib/messages.ts';
import {
  CENT,
  formatBytes,
  formatCount,
  formatDollars,
  formatSeconds,
  formatShare,
  plural,
} from '../../lib/util/units.ts';
import { emptinessLines, filteredOutLines } from './emptiness.ts';
import { describeProgress } from './progress.ts';

const NAMED_ON_SCREEN = 10;
/** Nobody scales a shorter job. */
const USAGE_SHOWN_SECONDS = 10;
/** Notes on how the work was done. Any other note, a plugin's too, may bear on the answer. */
const ROUTINE =
  /^(index read|crawl (whose index|that was scanned).*|file of which the crawl's index.*|(marker or checksum file|empty object|the job's own file) passed over|task that was read twice.*|the SQL of \S+ ran in one task.*|.* rule out, not (read|listed)|.* named twice.*, read once|input whose .* folders were all read.*)$/;

function noteLines({ notes }: Tally, isShown = (_kind: string): boolean => true): string[] {
  const shown = Object.entries(notes).filter(([kind]) => kind !== STOPPED_EARLY && isShown(kind));
  return shown.map(([kind, count]) => `  ${formatCount(count)} × ${kind}`);
}

/** Whatever may make an answer wrong. A preview stops in the middle of its files by design. */
export function warningLines(tally: Tally | undefined, { isPreview = false } = {}): string[] {
  if (!tally) return [];
  const isWarning = (kind: string): boolean =>
    !ROUTINE.test(kind) && !(isPreview && kind.includes('before its checksum'));
  return [...noteLines(tally, isWarning).map((line) => line.trimStart()), ...damageLines(tally)];
}

function damageLines(tally: Tally): string[] {
  const counts = [
    tally.damaged > 0 && `${plural(tally.damaged, 'damaged record')} skipped`,
    tally.recordsCut > 0 && `${plural(tally.recordsCut, 'record')} cut`,
    tally.objectsFailed > 0 && `${plural(tally.objectsFailed, 'input')} not read`,
  ].filter(Boolean);
  if (counts.length === 0) return [];
  const named = tally.skipped.slice(0, NAMED_ON_SCREEN).map((loss) => `  ${describeLoss(loss)}`);
  const others = Number(tally.damaged + tally.recordsCut + tally.objectsFailed) - named.length;
  return [
    `${counts.join(', ')}:`,
    ...named,
    ...(others > 0 ? [`  and ${formatCount(others)} more, which --report names`] : []),
  ];
}

function funnelLines({ funnels }: Tally): string[] {
  return funnels.flatMap((funnel) => {
    const steps = stepsOf(funnel).map(({ reason, rejected }) => `  ${formatCount(rejected)} × ${reason}`);
    return [
      `Kept ${formatCount(keptBy(funnel))} of ${plural(funnel.rows, 'row')}${steps.length > 0 ? ', and rejected:' : '.'}`,
      ...steps,
    ];
  });
}

function usageLines({ usage }: Job): string[] {
  if (!usage) return [];
  const requests = usage.s3Reads + usage.s3Writes;
  const parts = [
    `Used ${usage.coreSeconds.toFixed(1)} core-seconds (${formatShare(usage.utilisation)} of the cores)`,
    requests > 0 ? ` and ${plural(requests, 'S3 request')}` : '',
    usage.dollars >= CENT ? `: about ${formatDollars(usage.dollars)}.` : '.',
  ];
  return [parts.join(''), usage.advice].filter(Boolean);
}

function resultsOf({ tally, spec }: Job): Pick<Written, 'output' | 'rows' | 'bytes'>[] {
  if (!tally) return [];
  return tally.results.length > 0
    ? tally.results
    : [{ output: spec?.output ?? '', rows: tally.rows, bytes: tally.bytesWritten }];
}

const isEmpty = (job: Job): boolean =>
  resultsOf(job).some(({ rows }) => rows === 0n) && job.spec?.options.limit !== '0';

/** What --quiet still says of a job that has succeeded. */
export function quietLines(job: Job): string[] {
  const rejections = job.tally && isEmpty(job) ? funnelLines(job.tally) : [];
  return [...warningLines(job.tally), ...rejections, ...(isEmpty(job) ? emptinessLines(job) : filteredOutLines(job))];
}

export function summaryLines(job: Job, { usageFromSeconds = USAGE_SHOWN_SECONDS } = {}): string[] {
  const { tally, spec } = job;
  if (job.state === JobState.RUNNING) return [`Job ${job.id} is running: ${describeProgress(job)}`];
  if (job.state === JobState.CANCELLED) return [`Job ${job.id} was cancelled. Nothing was published.`];
  if (job.state === JobState.FAILED || !tally) return [`Job ${job.id} failed: ${job.error}`];

  const seconds = secondsOf(job);
  const bytes = Number(tally.bytesRead + tally.bytesDamaged);
  const reused = job.stages.reduce((sum, { tasksReused }) => sum + tasksReused, 0);
  const speed = reused > 0 ? `${plural(reused, 'task')} reused` : `${formatBytes(bytes / seconds)}/s`;
  const read = `${plural(tally.records, 'record')} from ${plural(tally.objects, 'object')}`;
  return [
    tally.notes[STOPPED_EARLY]
      ? `Read ${plural(tally.records, 'record')} in ${formatSeconds(seconds)}, and stopped there, with enough rows.`
      : `Read ${read} (${formatBytes(bytes)}) in ${formatSeconds(seconds)} (${speed}).`,
    ...noteLines(tally),
    ...damageLines(tally),
    ...funnelLines(tally),
    ...(isEmpty(job) ? emptinessLines(job) : filteredOutLines(job)),
    ...(seconds >= usageFromSeconds ? usageLines(job) : []),
    ...resultsOf(job)
      .filter(({ output }) => output !== '')
      .map(({ output, rows, bytes }) => {
        const size = formatBytes(Number(bytes));
        // The rows of a folder that an analysis writes beside its result are pieces of files.
        const isBeside = output.endsWith('/') && ![spec, ...(spec?.also ?? [])].some((part) => part?.output === output);
        return `Wrote ${isBeside ? size : `${plural(rows, 'row')} (${size})`} to ${output}`;
      }),
  ];
}
