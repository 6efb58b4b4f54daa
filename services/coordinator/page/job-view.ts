import { hasStopped, secondsOf, startOf, waitOf, workerOf } from '../../core/job/job-facts.ts';
import { stageName } from '../../core/job/tasks.ts';
import { type Job, JobState, type PhaseProgress, Stage, type StageProgress, type Tally } from '../../lib/messages.ts';
import { WORKER_ROLES } from '../../lib/queue/routing.ts';
import {
  CENT,
  formatBytes,
  formatCount,
  formatDollars,
  formatSeconds,
  formatShare,
  plural,
} from '../../lib/util/units.ts';
import { badge, pathOf, type View } from './frame.ts';
import { funnelView } from './funnel-view.ts';
import { breakable, type Html, html, table } from './html.ts';
import { firstRows } from './rows-view.ts';
import { timeline } from './timeline-view.ts';

/** Crawled text is only ever text here: no URL from a result or a spec becomes a link. */
export function jobView(job: Job, { traceUrl, canPage }: { traceUrl: string | undefined; canPage: boolean }): View {
  const { spec, tally } = job;
  const title = [spec, ...(spec?.also ?? [])].map((part) => part?.analysis).join(', ');
  const outputs = [spec, ...(spec?.also ?? [])].map((part) => part?.output || 'the work store').join(', ');
  const flags = Object.entries(spec?.options ?? {}).map(([name, value]) => `--${name} ${value.slice(0, 500)}`);
  const wait = waitOf(job);
  const advice = adviceOn(job);
  const body = html`<h1>${title} ${badge(job)}</h1>
<p class="soft"><span class="tight">${job.id}</span> · <span class="tight">started ${startOf(job)}</span><br>${breakable(spec?.inputs.slice(0, 5).join(' ') ?? '')}${(spec?.inputs.length ?? 0) > 5 && ' …'} ${flags.join(' ')} → ${breakable(outputs)}</p>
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
    'stages',
  )}
${advice && html`<p class="soft">${advice}</p>`}</section>
${timeline(job)}
${tally?.funnels.map(funnelView)}
${tally && skipped(tally)}
${tally?.firstRows && firstRows(job, tally.firstRows, { canPage })}
${workers(job)}`;
  return { title, body, refreshMs: job.state === JobState.RUNNING ? 1000 : undefined };
}

/** More machines would not have helped a job that was stopped. */
const adviceOn = (job: Job): string => (hasStopped(job) ? '' : (job.usage?.advice ?? ''));

function actions(job: Job, traceUrl: string | undefined): Html {
  const { state, traceId } = job;
  const path = pathOf(job);
  return html`<div class="actions">
${state === JobState.SUCCEEDED && html`<a class="button" href="${path}/result">Download</a>`}
${state === JobState.RUNNING && html`<form method="post" action="${path}/cancel" data-ask="Cancel this job?"><button>Cancel</button></form>`}
${hasStopped(job) && html`<form method="post" action="${path}/resume"><button>Resume</button></form>`}
${traceUrl ? html`<a href="${traceUrl.replaceAll('{id}', traceId)}" rel="noreferrer">Trace</a>` : html`<span class="soft">trace ${traceId}</span>`}</div>`;
}

function figures(job: Job): Html {
  const { tally, usage } = job;
  const requests = (usage?.s3Reads ?? 0n) + (usage?.s3Writes ?? 0n);
  const all = {
    Time: formatSeconds(secondsOf(job)),
    Read: `${formatBytes(Number(job.bytesDone))} of ${formatBytes(Number(tally?.bytesListed ?? 0))}`,
    Records: formatCount(tally?.records ?? 0),
    'Core-seconds': `${(usage?.coreSeconds ?? 0).toFixed(1)}, ${formatShare(usage?.utilisation ?? 0)} busy`,
    ...(requests > 0 && { 'S3 requests': formatCount(requests) }),
    ...(usage && usage.dollars >= CENT && { Cost: formatDollars(usage.dollars) }),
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
  const mark = job.failedStage === stage ? 'failed' : job.usage?.bottleneck === stage && adviceOn(job) && 'bottleneck';
  return html`<tr id="${stageName(stage)}"><td class="tight">${stageName(stage)}</td>
<td class="bar"><progress aria-label="${stageName(stage)}" value="${done}" max="${total || 1}"></progress></td>
<td class="tight">${tasks > 0 && `${formatCount(tasksDone)} of ${formatCount(tasks)}`}</td><td>${tasksRunning || ''}</td>
<td class="tight">${rate > 0 && (isParse ? `${formatBytes(rate)}/s` : `${rate.toFixed(1)} tasks/s`)}</td><td class="tight">${time}</td>
<td>${mark && html`<span class="badge ${mark}">${mark}</span>`}</td></tr>`;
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
    }) => html`<tr><td class="long">${id}</td><td class="tight">${WORKER_ROLES[stageName(stage)]}</td>
<td>${cores || ''}</td><td>${tasksRunning}</td><td>${formatCount(tasksDone)}</td>
<td class="bar"><progress aria-label="busy" value="${utilisation}"></progress></td><td>${tasksDone > 0 && formatShare(utilisation)}</td></tr>`,
  );
  const unlisted = stages.reduce((sum, stage) => sum + stage.workers, 0) - loads.length;
  return (
    rows.length > 0 &&
    html`<section><h2>Workers</h2>${table(['Worker', 'Role', 'Cores', 'Running', 'Done', 'Busy', ''], rows, 'workers')}
${unlisted > 0 && html`<p class="soft">and ${formatCount(unlisted)} more</p>`}</section>`
  );
}

function skipped({ damaged, recordsCut, objectsFailed, skipped: named, notes }: Tally): Html | false {
  const lost = damaged + recordsCut + objectsFailed;
  const losses = `${plural(damaged, 'damaged record')}, ${formatCount(recordsCut)} cut, ${plural(objectsFailed, 'input')} not read`;
  const rows = named.map(
    ({ object, offset, reason }) =>
      html`<tr><td class="long">${breakable(object)}</td><td class="tight">${offset}</td><td class="long">${reason}</td></tr>`,
  );
  return (
    (lost > 0 || Object.keys(notes).length > 0) &&
    html`<section id="skipped"><h2>${lost > 0 ? losses : 'Notes'}</h2>
${rows.length > 0 && table(['Object', 'Offset', 'Cause'], rows, 'losses')}
${lost > rows.length && html`<p class="soft">and ${formatCount(Number(lost) - rows.length)} more, which <code>bucketmill status --report</code> names</p>`}
${Object.entries(notes).map(([kind, count]) => html`<p class="soft">${formatCount(count)} × ${kind}</p>`)}</section>`
  );
}
