import { withQueryResults } from '../analyses/sql/plan/query-plan.ts';
import type { Outcome, WorkAttempt } from '../core/worker/handler.ts';
import type { Work } from '../lib/messages.ts';
import { encodeRows, surveyRows } from './encode.ts';
import { gatherBlobs } from './gather.ts';
import { mergeSortedFiles } from './sort.ts';

/** The work that many tasks share, and that puts nothing in place. */
export async function sharedTask(given: WorkAttempt): Promise<Outcome> {
  const { kind } = given.task.work as Work;
  // A query's rows may be gathered before it has a result.
  if (kind.case === 'gather') return gatherBlobs(given, kind.value);
  if (kind.case !== 'sort' && kind.case !== 'encode') throw new Error(`a publisher cannot do ${kind.case} work`);
  const attempt = { ...given, job: await withQueryResults(given.job, [kind.value.output]) };
  if (kind.case === 'sort') return mergeSortedFiles(attempt, kind.value);
  return (kind.value.isSurvey ? surveyRows : encodeRows)(attempt, kind.value);
}
