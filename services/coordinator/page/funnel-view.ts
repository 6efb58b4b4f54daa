import { keptBy, stepsOf } from '../../core/job/funnel-steps.ts';
import type { Funnel } from '../../lib/messages.ts';
import { formatCount, plural } from '../../lib/util/units.ts';
import { type Html, html, table } from './html.ts';

export function funnelView(funnel: Funnel): Html {
  const rows = stepsOf(funnel).map(
    ({
      reason,
      rejected,
      left,
    }) => html`<tr><td>${reason}</td><td class="tight">${formatCount(rejected)}</td><td class="tight">${formatCount(left)}</td>
<td class="bar"><progress aria-label="left after ${reason}" value="${left}" max="${funnel.rows}"></progress></td></tr>`,
  );
  return html`<section class="funnel"><h2>Kept ${formatCount(keptBy(funnel))} of ${plural(funnel.rows, 'row')}</h2>
${rows.length > 0 && table(['Reason', 'Rejected', 'Left', ''], rows)}</section>`;
}
