import { secondsOf } from '../../core/job/job-facts.ts';
import { describeLoss } from '../../core/job/tally.ts';
import { type Job, JobState, type Tally } from '../../lib/messages.ts';
import { formatBytes, formatCount, formatDollars, formatSeconds, formatShare, plural } from '../../lib/util/units.ts';
import { describeProgress } from './progress.ts';

const NAMED_ON_SCREEN = 10;
/** Nobody scales a shorter job. */
const USAGE_SHOWN_SECONDS = 10;

export function damageLines({ tally }: Pick<Job, 'tally'>): string[] {
  if (!tally) return [];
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

/** What became of the records, for when a result has no rows. */
function emptinessLines({ records, recordsSelected, unused }: Tally): string[] {
  const causes = Object.entries(unused).sort(([, a], [, b]) => Number(b - a));
  const filtered = records - recordsSelected - causes.reduce((sum, [, count]) => sum + count, 0n);
  const fates: [string, bigint][] = [
    ['record that was analysed', recordsSelected],
    ['record that a filter left out', filtered],
    ...causes,
  ];
  const lines = fates.filter(([, count]) => count > 0).map(([fate, count]) => `  ${formatCount(count)} × ${fate}`);
  return records > 0
    ? ['A result is empty. What was read:', ...lines]
    : ['The result is empty, since no record was read.'];
}

function usageLines({ usage }: Job): string[] {
  if (!usage) return [];
  const cores = `${usage.coreSeconds.toFixed(1)} core-seconds (${formatShare(usage.utilisation)} of the cores)`;
  return [
    `Used ${cores} and ${plural(usage.s3Reads + usage.s3Writes, 'S3 request')}: about ${formatDollars(usage.dollars)}.`,
    usage.advice,
  ].filter(Boolean);
}

export function summaryLines(job: Job, { showsUsage = secondsOf(job) >= USAGE_SHOWN_SECONDS } = {}): string[] {
  const { tally, spec } = job;
  if (job.state === JobState.RUNNING) return [`Job ${job.id} is running: ${describeProgress(job)}`];
  if (job.state === JobState.CANCELLED) return [`Job ${job.id} was cancelled. Nothing was published.`];
  if (job.state === JobState.FAILED || !tally) return [`Job ${job.id} failed: ${job.error}`];

  const seconds = secondsOf(job);
  const bytes = Number(tally.bytesRead + tally.bytesDamaged);
  const reused = job.stages.reduce((sum, { tasksReused }) => sum + tasksReused, 0);
  const speed = reused > 0 ? `${plural(reused, 'task')} reused` : `${formatBytes(bytes / seconds)}/s`;
  const read = `${plural(tally.records, 'record')} from ${plural(tally.objects, 'object')}`;
  const results =
    tally.results.length > 0
      ? tally.results
      : [{ output: spec?.output ?? '', rows: tally.rows, bytes: tally.bytesWritten }];
  return [
    `Read ${read} (${formatBytes(bytes)}) in ${formatSeconds(seconds)} (${speed}).`,
    ...Object.entries(tally.notes).map(([kind, count]) => `  ${formatCount(count)} × ${kind}`),
    ...damageLines(job),
    ...(results.some(({ rows }) => rows === 0n) ? emptinessLines(tally) : []),
    ...(showsUsage ? usageLines(job) : []),
    ...results
      .filter(({ output }) => output !== '')
      .map(({ output, rows, bytes }) => {
        const size = formatBytes(Number(bytes));
        // The rows of a folder that an analysis writes beside its result are pieces of files.
        const isBeside = output.endsWith('/') && ![spec, ...(spec?.also ?? [])].some((part) => part?.output === output);
        return `Wrote ${isBeside ? size : `${plural(rows, 'row')} (${size})`} to ${output}`;
      }),
  ];
}
