import { writeFile } from 'node:fs/promises';
import { hasCode, systemCode } from '../lib/errors.ts';
import { type Job, JobState } from '../lib/messages.ts';
import { pause } from '../lib/util/async.ts';
import { createProgress } from './display/progress.ts';
import { reportOf } from './display/report.ts';
import { damageLines, summaryLines } from './display/summary.ts';
import { print, printable, say } from './display/terminal.ts';
import type { Session } from './session.ts';

/** A coordinator that restarts is waited for this many seconds. */
const MAX_RECONNECTS = 60;

/** Shows a job's progress until it ends. */
export async function followJob({ client }: Session, id: string, { quiet = false } = {}): Promise<Job> {
  const progress = quiet ? undefined : createProgress();
  let reconnectsLeft = 0;
  try {
    for (;;) {
      try {
        for await (const { job } of client.watchJob({ id })) {
          reconnectsLeft = MAX_RECONNECTS;
          if (job?.state !== JobState.RUNNING) return job as Job;
          progress?.show(job);
        }
      } catch (error) {
        if (!hasCode(error, 'unavailable') || reconnectsLeft-- <= 0) throw error;
      }
      await pause(1000);
    }
  } finally {
    progress?.end();
  }
}

export async function writeReport({ client }: Session, id: string, path: string | undefined): Promise<void> {
  if (path === undefined) return;
  const { job } = await client.getJob({ id, allSkipped: true });
  await writeFile(path, `${JSON.stringify(reportOf(job as Job), null, 2)}\n`);
}

/** Says how a job ended, and returns the exit code. */
export async function conclude(
  session: Session,
  job: Job,
  settings: { report?: string; quiet?: boolean },
): Promise<number> {
  const hasSucceeded = job.state === JobState.SUCCEEDED;
  for (const line of settings.quiet && hasSucceeded ? damageLines(job) : summaryLines(job)) say(line);
  await writeReport(session, job.id, settings.report);
  return hasSucceeded ? 0 : 1;
}

export async function printResult({ client }: Session, id: string): Promise<void> {
  try {
    const decoder = new TextDecoder();
    for await (const { data } of client.readResult({ id })) {
      await print(process.stdout.isTTY ? decoder.decode(data, { stream: true }).replace(/[^\t\n]+/g, printable) : data);
    }
  } catch (error) {
    if (systemCode(error) !== 'EPIPE') throw error;
  }
}
