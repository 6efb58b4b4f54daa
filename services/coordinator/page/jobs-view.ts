import { secondsOf, shortIdOf, startOf, stateOf } from '../../core/job/job-facts.ts';
import { type Job, JobState } from '../../lib/messages.ts';
import { formatBytes, formatSeconds } from '../../lib/util/units.ts';
import { badge, pathOf, type View } from './frame.ts';
import { breakable, type Html, html, table } from './html.ts';

export const STATES = [JobState.RUNNING, JobState.SUCCEEDED, JobState.FAILED, JobState.CANCELLED];

export interface JobFilter {
  search: string;
  state: JobState | undefined;
}

function row(job: Job): Html {
  const { id, spec, error } = job;
  const listed = Number(job.tally?.bytesListed ?? 0);
  const progress = html`<progress aria-label="read" value="${job.bytesDone}" max="${listed || 1}"></progress>`;
  return html`<tr><td class="tight"><a href="${pathOf(job)}">${spec?.analysis}</a><br><code class="soft" title="${id}">${shortIdOf(id)}</code></td><td>${badge(job)}</td>
<td class="places">${breakable(spec?.inputs[0] ?? '')}${(spec?.inputs.length ?? 0) > 1 && ' …'}
<br><span class="soft">→ ${breakable(spec?.output || 'the work store')}</span>${error && html`<span class="failed cause">${breakable(error.slice(0, 300))}</span>`}</td>
<td class="tight">${startOf(job)}</td><td class="tight">${formatSeconds(secondsOf(job))}</td>
<td class="tight">${job.state === JobState.RUNNING ? progress : formatBytes(listed)}</td></tr>`;
}

function filterForm(filter: JobFilter): Html {
  const options = STATES.map(
    (state) => html`<option${state === filter.state && html` selected`}>${stateOf({ state })}</option>`,
  );
  return html`<form class="actions" role="search"><input type="search" name="search" value="${filter.search}" aria-label="Search" placeholder="Id, analysis, input, output or error">
<select name="state" aria-label="State"><option value="">any state</option>${options}</select><button>Search</button></form>`;
}

export function jobsView(jobs: Job[], older: string, filter: JobFilter): View {
  const { search, state } = filter;
  const isFiltered = search !== '' || state !== undefined;
  const none = isFiltered
    ? html`<p>No ${older && 'recent '}job matches. <a href="/">Show all jobs</a></p>`
    : html`<p>No jobs yet. Start one with <code>bucketmill submit domains s3://bucket/crawl/</code>.</p>`;
  const list =
    jobs.length > 0
      ? table(['Job', 'State', 'Input and output', 'Started', 'Time', 'Size'], jobs.map(row), 'jobs')
      : none;
  const query = new URLSearchParams({
    before: older,
    ...(search && { search }),
    ...(state && { state: stateOf({ state }) }),
  });
  const body = html`<h1>Jobs</h1>${filterForm(filter)}<section>${list}${older && html`<p><a href="/?${String(query)}">Older jobs</a></p>`}</section>`;
  // Each look at the list reads the work store, and a search reads hundreds of jobs.
  const isBusy = jobs.some((job) => job.state === JobState.RUNNING);
  return { title: 'Jobs', body, refreshMs: isFiltered ? 60_000 : isBusy ? 3000 : 15_000 };
}
