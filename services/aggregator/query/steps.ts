// The parts of a query that come after the parsers'.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { readQueryPlan } from '../../analyses/sql/plan/query-plan.ts';
import { inSandbox, prepareSandbox } from '../../analyses/sql/sandbox/sandbox.ts';
import { storeStepRows } from '../../analyses/sql/step-rows.ts';
import type { Select } from '../../core/analysis/select.ts';
import type { OutputPlan } from '../../core/job/output-plan.ts';
import { type LineFile, linesIn, saveLines } from '../../core/shuffle/line-file.ts';
import { QUERY_PARTITIONING } from '../../core/shuffle/partitioning.ts';
import type { WorkAttempt } from '../../core/worker/handler.ts';
import type { Blob, FinalWork, StepWork } from '../../lib/messages.ts';
import { clamp, MiB } from '../../lib/util/units.ts';

const BYTES_PER_THREAD = 160 * MiB;

async function prepare(attempt: WorkAttempt, outputIndex: number) {
  const { job, scratch, memoryBytes, signal } = attempt;
  prepareSandbox();
  const output = job.outputs[outputIndex] as OutputPlan;
  const { seconds, now } = output.plan.select as Select;
  const plan = await readQueryPlan(job, outputIndex);
  const folder = join(scratch, 'query');
  await mkdir(folder);
  const path = join(folder, 'selected');
  return {
    limits: { folder, memoryBytes, signal, seconds, now },
    args: { plan, path, keepsTypes: output.format === 'parquet' },
    rows: { plan, path, output, outputIndex },
  };
}

/** On one core, so that the rows of a group stay in order. */
export async function runStep(attempt: WorkAttempt, work: StepWork): Promise<Blob[]> {
  const { pipeline, step, isAlone } = work;
  const { limits, args, rows } = await prepare(attempt, work.output);
  const lines = await saveLines(linesIn(attempt, work, QUERY_PARTITIONING.keyCells), join(limits.folder, 'input'));
  await inSandbox('runStep', { ...args, pipeline, step, lines }, limits);
  return storeStepRows(attempt, {
    ...rows,
    pipeline,
    step: rows.plan.pipelines[pipeline]?.steps[step],
    share: isAlone ? 'all' : 'round',
  });
}

export async function runFinal(attempt: WorkAttempt, work: FinalWork, cores: number): Promise<Blob[]> {
  const { limits, args, rows } = await prepare(attempt, work.output);
  const inputs: LineFile[] = [];
  for (const [index, input] of work.inputs.entries())
    inputs.push(await saveLines(linesIn(attempt, input, []), join(limits.folder, `input${index}`)));
  const threads = rows.plan.final?.serialBecause
    ? 1
    : clamp(Math.floor(limits.memoryBytes / BYTES_PER_THREAD), 1, cores);
  await inSandbox('runFinal', { ...args, inputs }, { ...limits, threads });
  return storeStepRows(attempt, { ...rows, pipeline: 0, share: 'all' });
}
