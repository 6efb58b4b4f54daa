import type { Outcome, WorkAttempt } from '../core/worker/handler.ts';
import type { Work } from '../lib/messages.ts';
import { link, mergePairs } from './link/link-task.ts';
import { mergePartials } from './merge.ts';
import { reduce } from './reduce.ts';

export async function aggregateTask(attempt: WorkAttempt & { cores: number }): Promise<Outcome> {
  const { kind } = attempt.task.work as Work;
  if (kind.case === 'merge') {
    const merge = attempt.job.outputs[kind.value.output]?.plan.funnel ? mergePairs : mergePartials;
    return { blobs: await merge(attempt, kind.value) };
  }
  if (kind.case === 'link') return { blobs: await link(attempt, kind.value) };
  if (kind.case === 'types') return { blobs: await (await import('./query/types.ts')).mergeTypes(attempt, kind.value) };
  if (kind.case === 'step') return { blobs: await (await import('./query/steps.ts')).runStep(attempt, kind.value) };
  if (kind.case === 'final')
    return { blobs: await (await import('./query/steps.ts')).runFinal(attempt, kind.value, attempt.cores) };
  if (kind.case !== 'reduce') throw new Error(`an aggregator cannot do ${kind.case} work`);
  if (!attempt.job.outputs[kind.value.output]?.plan.query)
    return { blobs: await reduce(attempt, kind.value, attempt.cores) };
  return { blobs: await (await import('./query/older.ts')).runOlderQuery(attempt, kind.value) };
}
