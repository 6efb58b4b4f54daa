import { writeFile } from 'node:fs/promises';
import { systemCode } from '../lib/errors.ts';
import { type Job, JobState } from '../lib/messages.ts';
import { printable } from '../lib/text/printable.ts';
import type { Session } from '../runtime/session.ts';
import { waitForEnd } from '../runtime/wait-for-end.ts';
import { createProgress } from './display/progress.ts';
import { reportOf } from './display/report.ts';
import { damageLines, summaryLines } from './display/summary.ts';
import { print, say } from './display/terminal.ts';

/** Shows a job's progress until it ends. */
export function followJob(session: Session, id: string, { quiet = false } = {}): Promise<Job> {
  const progress = createProgress({ quiet });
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
