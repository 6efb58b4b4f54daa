import { create } from '@bufbuild/protobuf';
import { TaskSchema, type Work } from '../messages.ts';
import type { Envelope } from '../queue/bus.ts';
import type { TraceContext } from '../telemetry/tracer.ts';
import { type RunKey, stageOf, taskIdOf } from '../work/tasks.ts';

/** Task spans that listing and parsing, or any later stage, may put in the job's own trace. */
export const SPAN_BUDGET = 300;

export interface Origin extends RunKey {
  workStore: string;
  traceContext: TraceContext;
  spanBudget: number;
}

/** Wraps work as tasks. Each gets one span while the budget lasts, and list tasks share the rest for their offspring. */
export function toEnvelopes(works: Work[], origin: Origin): Envelope[] {
  const { jobId, run, workStore, traceContext } = origin;
  const listers = works.filter((work) => stageOf(work) === 'list').length;
  const share = Math.floor(Math.max(0, origin.spanBudget - works.length) / Math.max(1, listers));
  return works.map((work, index) => {
    const spanBudget = index >= origin.spanBudget ? 0 : 1 + (stageOf(work) === 'list' ? share : 0);
    return { task: create(TaskSchema, { jobId, run, workStore, id: taskIdOf(work), work, spanBudget }), traceContext };
  });
}
