import { secondsOf, startOf, waitOf, workerOf } from '../../core/job/job-facts.ts';
import { stageName } from '../../core/job/tasks.ts';
import {
  type Job,
  JobState,
  type PhaseProgress,
  Stage,
  type StageProgress,
  type Table,
  type Tally,
} from '../../lib/messages.ts';
import { WORKER_ROLES } from '../../lib/queue/routing.ts';
import { formatBytes, formatCount, formatDollars, formatSeconds, formatShare, plural } from '../../lib/util/units.ts';
import { badge, type View } from './frame.ts';
import { type Html, html, table } from './html.ts';

const NUMBER = /^\d+(\.\d+)?$/;

/** Crawled text is only ever text here: no URL from a result or a spec becomes a link. */
export function jobView(job: Job, traceUrl: string | undefined): View {
  const { spec, tally } = job;
  const title = [spec, ...(spec?.also ?? [])].map((part) => part?.analysis).join(', ');
  const outputs = [spec, ...(spec?.also ?? [])].map((part) => part?.output || 'the work store').join(', ');
  const flags = Object.entries(spec?.options ?? {}).map(([name, value]) => `--${name} ${value.slice(0, 500)}`);
  const wait = waitOf(job);
  const body = html`<h1>${title} ${badge(job)}</h1>
<p class="soft">${job.id} · started ${startOf(job)}<br>${spec?.inputs.slice(0, 5).join(' ')}${(spec?.inputs.length ?? 0) > 5 && ' …'} ${flags.join(' ')} → ${outputs}</p>
${actions(job, traceUrl)}
${job.error && html`<section><h2 class="failed">Why it failed</h2><p>${job.error}</p></section>`}
${wait && html`<section id="waiting"><h2>The job is ${wait.summary}</h2><p>${wait.advice}</p></section>`}
${figures(job)}
<section><h2>Stages</h2>${table(
    ['Stage', '', 'Tasks', 'Running', 'Rate', 'Time', ''],
    job.stages.flatMap((stage) => [
      stageRow(stage, job),
      ...(stage.phases.length > 1 ? stage.phases.map(phaseRow) : []),
    ]),
  )}
${job.usage?.advice && html`<p class="soft">${job.usage.advice}</p>`}</section>
${tally?.firstRows && firstRows(tally.firstRows, tally.rows)}
${tally && skipped(tally)}
${workers(job)}`;
  return { title, body, refreshMs: job.state === JobState.RUNNING ? 1000 : undefined };
}

function actions({ id, state, traceId }: Job, traceUrl: string | undefined): Html {
  const path = `/jobs/${encodeURIComponent(id)}`;
  return html`<div class="actions">
${state === JobState.SUCCEEDED && html`<a class="button" href="${path}/result">Download</a>`}
${state === JobState.RUNNING && html`<form method="post" action="${path}/cancel" data-ask="Cancel this job?"><button>Cancel</button></form>`}
${traceUrl ? html`<a href="${traceUrl.replaceAll('{id}', traceId)}" rel="noreferrer">Trace</a>` : html`<span class="soft">trace ${traceId}</span>`}</div>`;
}

function figures(job: Job): Html {
  const { tally, usage } = job;
  const all = {
    Time: formatSeconds(secondsOf(job)),
    Read: `${formatBytes(Number(job.bytesDone))} of ${formatBytes(Number(tally?.bytesListed ?? 0))}`,
    Records: formatCount(tally?.records ?? 0),
    'Core-seconds': `${(usage?.coreSeconds ?? 0).toFixed(1)}, ${formatShare(usage?.utilisation ?? 0)} busy`,
    'S3 requests': formatCount((usage?.s3Reads ?? 0n) + (usage?.s3Writes ?? 0n)),
    Cost: formatDollars(usage?.dollars ?? 0),
  };
  return html`<section><dl>${Object.entries(all).map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl></section>`;
}

function stageRow({ stage, tasks, tasksDone, tasksRunning, seconds, startMs }: StageProgress, job: Job): Html {
  const isActive = job.state === JobState.RUNNING && tasksDone < tasks;
  const elapsed = isActive && startMs > 0 ? (Date.now() - startMs) / 1000 : seconds;
  const isParse = stage === Stage.PARSE;
  const [done, total] =
    isParse && tasks > 0 ? [Number(job.bytesDone), Number(job.tally?.bytesListed)] : [tasksDone, tasks];
  const rate = elapsed > 0 ? done / elapsed : 0;
  const isStillListing = job.stages.some((each) => each.stage === Stage.LIST && each.tasksDone < each.tasks);
  let time = elapsed > 0 ? formatSeconds(elapsed) : '';
  if (isActive && rate > 0) time = `${isStillListing ? 'at least ' : ''}${formatSeconds((total - done) / rate)} left`;
  else if (isActive && startMs === 0) time = `waiting for ${workerOf(stage)}`;
  return html`<tr id="${stageName(stage)}"><td class="tight">${stageName(stage)}</td>
<td class="bar"><progress aria-label="${stageName(stage)}" value="${done}" max="${total || 1}"></progress></td>
<td class="tight">${tasks > 0 && `${formatCount(tasksDone)} of ${formatCount(tasks)}`}</td><td>${tasksRunning || ''}</td>
<td class="tight">${rate > 0 && (isParse ? `${formatBytes(rate)}/s` : `${rate.toFixed(1)} tasks/s`)}</td><td class="tight">${time}</td>
<td>${job.usage?.bottleneck === stage && html`<span class="badge bottleneck">bottleneck</span>`}</td></tr>`;
}

function phaseRow({ name, tasks, tasksDone, seconds }: PhaseProgress): Html {
  return html`<tr class="phase soft"><td class="tight">${name}</td>
<td class="bar"><progress aria-label="${name}" value="${tasksDone}" max="${tasks || 1}"></progress></td>
<td class="tight">${formatCount(tasksDone)} of ${formatCount(tasks)}</td><td></td><td></td>
<td class="tight">${seconds > 0 && formatSeconds(seconds)}</td><td></td></tr>`;
}

function workers({ workers: loads, stages }: Job): Html | false {
  const rows = loads.map(
    ({
      id,
      stage,
      cores,
      tasksRunning,
      tasksDone,
      utilisation,
    }) => html`<tr><td>${id}</td><td class="tight">${WORKER_ROLES[stageName(stage)]}</td>
<td>${cores || ''}</td><td>${tasksRunning}</td><td>${formatCount(tasksDone)}</td>
<td class="bar"><progress aria-label="busy" value="${utilisation}"></progress></td><td>${tasksDone > 0 && formatShare(utilisation)}</td></tr>`,
  );
  const unlisted = stages.reduce((sum, stage) => sum + stage.workers, 0) - loads.length;
  return (
    rows.length > 0 &&
    html`<section><h2>Workers</h2>${table(['Worker', 'Role', 'Cores', 'Running', 'Done', 'Busy', ''], rows)}
${unlisted > 0 && html`<p class="soft">and ${formatCount(unlisted)} more</p>`}</section>`
  );
}

function skipped({ damaged, recordsCut, objectsFailed, skipped: named, notes }: Tally): Html | false {
  const lost = damaged + recordsCut + objectsFailed;
  const rows = named.map(
    ({ object, offset, reason }) => html`<tr><td>${object}</td><td class="tight">${offset}</td><td>${reason}</td></tr>`,
  );
  return (
    (lost > 0 || Object.keys(notes).length > 0) &&
    html`<section id="skipped"><h2>${plural(damaged, 'damaged record')}, ${formatCount(recordsCut)} cut, ${plural(objectsFailed, 'input')} not read</h2>
${rows.length > 0 && table(['Object', 'Offset', 'Cause'], rows)}
${lost > rows.length && html`<p class="soft">and ${formatCount(Number(lost) - rows.length)} more, which <code>bucketmill status --report</code> names</p>`}
${Object.entries(notes).map(([kind, count]) => html`<p class="soft">${formatCount(count)} × ${kind}</p>`)}</section>`
  );
}

/** A chart suits a column of counts, or any numbers by which the rows are ranked. */
function chartedColumn({ columns, rows }: Table): number {
  return columns.findIndex((name, index) => {
    const cells = rows.map((row) => row.cells[index] ?? '');
    const values = cells.map(Number);
    const isRanked =
      values.every((value, at) => at === 0 || value <= (values[at - 1] as number)) && values[0] !== values.at(-1);
    return cells.length > 1 && cells.every((cell) => NUMBER.test(cell)) && (isRanked || name === 'count');
  });
}

function firstRows(head: Table, count: bigint): Html {
  const charted = chartedColumn(head);
  const most = Math.max(...head.rows.map(({ cells }) => Number(cells[charted]))) || 1;
  const bar = (value: string): Html =>
    html`<td class="bar"><svg aria-hidden="true"><rect height="10" rx="2" width="${((Number(value) / most) * 100).toFixed(1)}%"/></svg></td>`;
  const rows = head.rows.map(
    ({ cells }) =>
      html`<tr>${cells.map((cell, index) => html`<td>${cell}</td>${index === charted && bar(cell)}`)}</tr>`,
  );
  const header = head.columns.flatMap((name, index) => (index === charted ? [name, ''] : [name]));
  return html`<section id="rows"><h2>${count > rows.length ? `The first ${rows.length} of ` : ''}${plural(count, 'row')}</h2>${table(header, rows)}</section>`;
}
