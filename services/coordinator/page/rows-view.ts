import type { Job, Table } from '../../lib/messages.ts';
import { formatCount, plural } from '../../lib/util/units.ts';
import type { ShownRows } from '../result-rows/row-range.ts';
import { pathOf, type View } from './frame.ts';
import { type Html, html, table } from './html.ts';

export const ROWS_A_PAGE = 100;
const NUMBER = /^\d+(\.\d+)?$/;
const SHORT_CHARACTERS = 24;

export function rowCountOf({ tally }: Job): number {
  return Number(tally?.results[0]?.rows ?? tally?.rows ?? 0);
}

/** A long cell shows two lines, and opens when it is clicked. */
function cellOf(text: string): Html {
  if (text.length <= SHORT_CHARACTERS) return html`<td class="tight">${text}</td>`;
  return html`<td class="long"><div class="cell" tabindex="0">${text}</div></td>`;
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

export function firstRows(job: Job, head: Table, { canPage }: { canPage: boolean }): Html {
  const count = rowCountOf(job);
  const charted = chartedColumn(head);
  const most = Math.max(...head.rows.map(({ cells }) => Number(cells[charted]))) || 1;
  const bar = (value: string): Html =>
    html`<td class="bar"><svg aria-hidden="true"><rect height="10" rx="2" width="${((Number(value) / most) * 100).toFixed(1)}%"/></svg></td>`;
  const rows = head.rows.map(
    ({ cells }) => html`<tr>${cells.map((cell, index) => [cellOf(cell), index === charted && bar(cell)])}</tr>`,
  );
  const header = head.columns.flatMap((name, index) => (index === charted ? [name, ''] : [name]));
  const hasMore = count > rows.length;
  return html`<section id="rows"><h2>${hasMore ? `The first ${rows.length} of ` : ''}${plural(count, 'row')}</h2>${table(header, rows)}
${hasMore && canPage && html`<p><a href="${pathOf(job)}/rows">Page through the rows</a></p>`}</section>`;
}

/** `page` counts from 1. */
export function rowsView(job: Job, { columns, rows }: ShownRows, page: number): View {
  const count = rowCountOf(job);
  const first = (page - 1) * ROWS_A_PAGE + 1;
  const pages = Math.max(1, Math.ceil(count / ROWS_A_PAGE));
  const link = (to: number, text: string) =>
    to >= 1 && to <= pages && html`<a class="button" href="?page=${to}">${text}</a>`;
  const links = [link(page - 1, 'Previous'), link(page + 1, 'Next')];
  const span =
    rows.length > 0
      ? `Rows ${formatCount(first)} to ${formatCount(first + rows.length - 1)} of ${formatCount(count)}`
      : 'No rows';
  const lines = rows.map((cells) => html`<tr>${cells.map(cellOf)}</tr>`);
  const body = html`<h1>${span}</h1><p class="soft"><a href="${pathOf(job)}">${job.spec?.analysis}</a> · ${job.id}</p>
<form class="actions">${links}<label>Page <input type="number" name="page" min="1" max="${pages}" value="${page}"> of ${formatCount(pages)}</label></form>
<section id="rows">${table(columns, lines)}</section><div class="actions">${links}</div>`;
  return { title: `${job.spec?.analysis}: rows`, body };
}
