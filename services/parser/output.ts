import type { Emit } from '../lib/analysis/analysis.ts';
import type { Answer } from '../lib/analysis/answer.ts';
import type { Spool } from '../lib/work/spool.ts';
import type { Workspace } from './bytes/workspace.ts';
import { combiner } from './combiner.ts';
import { orderedRun, recordRun } from './ordered-run.ts';

/** Where what an analysis emits goes. */
export interface Output {
  emit: Emit;
  /** Says why something emitted since the last call was left out, if anything was. */
  takeLeftOut(): string | undefined;
  flush(): void;
}

/** One for each answer, writing to the spool in the same place. */
export function createOutputs(
  answers: Answer[],
  { spools, workspace, memoryBytes }: { spools: Spool[]; workspace: Workspace; memoryBytes: number },
): Output[] {
  const reducing = answers.filter(({ plan }) => plan.reduce).length;
  let counting: Workspace | undefined;
  return answers.map((answer, index) => {
    const spool = spools[index] as Spool;
    if (!answer.plan.reduce) return (answer.format === 'warc' ? recordRun : orderedRun)(answer, spool);
    counting = counting?.companion ?? workspace;
    return combiner(spool, counting, memoryBytes / reducing);
  });
}
