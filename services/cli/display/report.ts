import { keptBy, stepsOf } from '../../core/job/funnel-steps.ts';
import { secondsOf, stateOf } from '../../core/job/job-facts.ts';
import { COUNTERS, sumTallies } from '../../core/job/tally.ts';
import { stageName } from '../../core/job/tasks.ts';
import type { Job } from '../../lib/messages.ts';

/** What --report writes. */
export function reportOf(job: Job): object {
  const tally = sumTallies([job.tally]);
  const { bytesListed, ...counts } = Object.fromEntries(COUNTERS.map((name) => [name, Number(tally[name])]));
  return {
    job: job.id,
    state: stateOf(job),
    error: job.error || undefined,
    traceId: job.traceId,
    analysis: job.spec?.analysis,
    inputs: job.spec?.inputs,
    options: job.spec?.options,
    output: job.spec?.output,
    bytes: bytesListed,
    ...counts,
    results:
      tally.results.length > 0
        ? tally.results.map(({ output, rows, bytes }) => ({ output, rows: Number(rows), bytes: Number(bytes) }))
        : undefined,
    inflaters: tally.inflaters,
    notes: asNumbers(tally.notes),
    unused: asNumbers(tally.unused),
    funnels:
      tally.funnels.length > 0
        ? tally.funnels.map((funnel) => ({
            output: funnel.output,
            rows: Number(funnel.rows),
            kept: keptBy(funnel),
            rejected: Object.fromEntries(stepsOf(funnel).map(({ reason, rejected }) => [reason, rejected])),
          }))
        : undefined,
    skipped: tally.skipped.map(({ object, offset, bytes, reason }) => ({
      object,
      offset: Number(offset),
      bytes: Number(bytes),
      reason,
    })),
    seconds: secondsOf(job),
    usage: job.usage && {
      ...job.usage,
      $typeName: undefined,
      s3Reads: Number(job.usage.s3Reads),
      s3Writes: Number(job.usage.s3Writes),
      bottleneck: stageName(job.usage.bottleneck),
    },
    stages: Object.fromEntries(
      job.stages.map(({ $typeName, stage, tasksRunning, startMs, phases, ...figures }) => [
        stageName(stage),
        { ...figures, phases: phases.length > 0 ? phases.map(({ $typeName, ...phase }) => phase) : undefined },
      ]),
    ),
  };
}

function asNumbers(counts: Record<string, bigint>): Record<string, number> {
  return Object.fromEntries(Object.entries(counts).map(([kind, count]) => [kind, Number(count)]));
}
