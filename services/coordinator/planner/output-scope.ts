import type { OutputPlan } from '../../core/job/output-plan.ts';
import type { JobContext } from '../../core/work-store/job-context.ts';
import type { Tally } from '../../lib/messages.ts';

/** The output that a plan is for. */
export interface OutputScope {
  job: JobContext;
  index: number;
  output: OutputPlan;
  /** Adds to the job's report. */
  note(kind: string, count?: number): void;
  count(tally: Tally | undefined): void;
}
