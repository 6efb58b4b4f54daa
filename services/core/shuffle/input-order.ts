// What a job can do before it has read all its input, because its rows are the result in the order that they are found.

import { Trial } from '../../lib/messages.ts';
import type { JobPlan } from '../job/job-plan.ts';
import { isAggregated, type OutputPlan } from '../job/output-plan.ts';
import type { JobContext } from '../work-store/job-context.ts';
import { areRowsFinal, containerOf } from './row-layout.ts';

export const STOPPED_EARLY = 'job that stopped once --limit was reached, and left the rest unread';

/** In Parquet, a column that repeats a field of the inputs gets its type from all of them. */
const needsEveryInput = (output: OutputPlan): boolean =>
  isAggregated(output) || (containerOf(output) === 'parquet' && output.plan.columns.some(({ origin }) => origin));

/** Reading may stop once every result has the rows that --limit asks for. --strict and --verify ask to check it all. */
export function stopsAtLimit({ outputs, options, record }: JobContext): boolean {
  const isLimited = (output: OutputPlan): boolean => output.options.limit !== undefined && !needsEveryInput(output);
  return record.trial !== Trial.ESTIMATE && !options.strict && !options.verify && outputs.every(isLimited);
}

/** The first result can be read while it is being made. */
export function canBeFollowed({ outputs: [first] }: JobPlan): boolean {
  return first.url === '' && !isAggregated(first) && areRowsFinal(first);
}
