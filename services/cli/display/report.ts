import { timestampMs } from '@bufbuild/protobuf/wkt';
import { type Job, JobState } from '../../lib/messages.ts';
import { COUNTERS, sumTallies } from '../../lib/work/tally.ts';
import { stageName } from '../../lib/work/tasks.ts';

export function secondsOf({ createTime, endTime }: Job): number {
  return createTime ? ((endTime ? timestampMs(endTime) : Date.now()) - timestampMs(createTime)) / 1000 : 0;
}

export function stateOf({ state }: Job): string {
  return JobState[state]?.toLowerCase() ?? 'unknown';
}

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
    notes: Object.fromEntries(Object.entries(tally.notes).map(([kind, count]) => [kind, Number(count)])),
    skipped: tally.skipped.map(({ object, offset, bytes, reason }) => ({
      object,
      offset: Number(offset),
      bytes: Number(bytes),
      reason,
    })),
    seconds: secondsOf(job),
    stages: Object.fromEntries(
      job.stages.map(({ $typeName, stage, tasksRunning, ...figures }) => [stageName(stage), figures]),
    ),
  };
}
