import { stageName } from '../../core/job/tasks.ts';
import type { Job, TaskSpan } from '../../lib/messages.ts';
import { clamp, formatCount, formatSeconds, plural } from '../../lib/util/units.ts';
import { breakable, type Html, html } from './html.ts';

const STAGE_PIXELS = 120;
const MAX_NAMED = 5;

interface Axis {
  startMs: number;
  ms: number;
}

const secondsOf = ({ startMs, endMs }: TaskSpan): number => Math.max(0, endMs - startMs) / 1000;

function kindOf({ retries, isStraggler, isUnfinished }: TaskSpan): string {
  if (retries > 0) return 'retried';
  if (isStraggler) return 'straggler';
  return isUnfinished ? 'unfinished' : 'done';
}

function describe(span: TaskSpan): string {
  const { stage, phase, worker, retries, isUnfinished, input } = span;
  const time = `${formatSeconds(secondsOf(span))}${isUnfinished ? ', unfinished,' : ''}`;
  const attempts = retries > 0 ? `, after ${plural(retries, 'earlier attempt')}` : '';
  return `${phase || stageName(stage)}: ${time} on ${worker}${attempts}${input && `, reading ${input}`}`;
}

/** Each task goes in the first lane that is free, so a stage is as tall as the tasks that ran at once. */
function chart(spans: TaskSpan[], axis: Axis): Html {
  const laneEnds: number[] = [];
  const placed = spans
    .toSorted((a, b) => a.startMs - b.startMs)
    .map((span) => {
      const free = laneEnds.findIndex((endMs) => endMs <= span.startMs);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = span.endMs;
      return { span, lane };
    });
  const pitch = clamp(Math.floor(STAGE_PIXELS / laneEnds.length), 2, 12);
  const percent = (ms: number): string => `${clamp((100 * ms) / axis.ms, 0, 99.6).toFixed(2)}%`;
  const bars = placed.map(({ span, lane }) => {
    const width = percent(Math.max(span.endMs - span.startMs, axis.ms / 250));
    return html`<rect class="${kindOf(span)}" x="${percent(span.startMs - axis.startMs)}" y="${lane * pitch}" width="${width}" height="${pitch > 4 ? pitch - 2 : pitch}"><title>${describe(span)}</title></rect>`;
  });
  return html`<svg role="img" aria-label="${plural(spans.length, 'task')}" height="${laneEnds.length * pitch}">${bars}</svg>`;
}

function named(spans: TaskSpan[], kind: string): Html[] {
  return spans
    .filter((span) => kindOf(span) === kind)
    .sort((a, b) => secondsOf(b) - secondsOf(a))
    .slice(0, MAX_NAMED)
    .map((span) => html`<p><span class="badge ${kind}">${kind}</span> ${breakable(describe(span))}</p>`);
}

export function timeline({ timeline: spans, stages }: Job): Html | false {
  if (spans.length === 0) return false;
  const startMs = Math.min(...spans.map((span) => span.startMs));
  const axis = { startMs, ms: Math.max(1, ...spans.map((span) => span.endMs - startMs)) };
  const charts = stages.map(({ stage, tasksDone, tasksReused }) => {
    const own = spans.filter((span) => span.stage === stage);
    const ran = tasksDone - tasksReused;
    const sample = ran > own.length && html`<br><small>${own.length} of ${formatCount(ran)}</small>`;
    return own.length > 0 && html`<div class="soft">${stageName(stage)}${sample}</div>${chart(own, axis)}`;
  });
  const timeOf = (ms: number): string => (axis.ms < 1000 ? `${Math.round(ms)} ms` : formatSeconds(ms / 1000));
  const marks = ['0', timeOf(axis.ms / 2), timeOf(axis.ms)].map((mark) => html`<span>${mark}</span>`);
  return html`<section id="timeline"><h2>Tasks over time</h2><div class="timeline">${charts}<div></div><div class="axis soft">${marks}</div></div>
${named(spans, 'straggler')}${named(spans, 'retried')}</section>`;
}
