import { writeFile } from 'node:fs/promises';
import { type Job, JobState } from '../lib/messages.ts';
import type { Session } from '../runtime/session.ts';
import { waitForEnd } from '../runtime/wait-for-end.ts';
import { createProgress } from './display/progress.ts';
import { reportOf } from './display/report.ts';
import { quietLines, summaryLines } from './display/summary.ts';
import { say } from './display/terminal.ts';

/** Shows a job's progress until it ends. */
export function followJob(session: Session, id: string, progress = createProgress()): Promise<Job> {
  const onLost = (): void =>
    progress.note('The coordinator does not answer. The job is kept; waiting for a coordinator to come back.');
  return waitForEnd(session, id, { onProgress: progress.show, onLost }).finally(progress.end);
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
  // A run on one's own machine has no price, and nothing to scale.
  const style = session.isEmbedded ? { usageFromSeconds: Number.POSITIVE_INFINITY } : {};
  for (const line of settings.quiet && hasSucceeded ? quietLines(job) : summaryLines(job, style)) say(line);
  await writeReport(session, job.id, settings.report);
  return hasSucceeded ? 0 : 1;
}
