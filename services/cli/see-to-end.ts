import type { Column } from '../core/analysis/analysis.ts';
import { JobState } from '../lib/messages.ts';
import { observed } from '../lib/util/async.ts';
import type { Session } from '../runtime/session.ts';
import type { RunSettings } from '../runtime/settings.ts';
import { showFirstRows } from './display/first-rows.ts';
import { createProgress } from './display/progress.ts';
import { warningLines } from './display/summary.ts';
import { EXIT_INTERRUPTED, say, shellWord } from './display/terminal.ts';
import { conclude, followJob } from './follow.ts';
import { ResultPrinter } from './result-printer.ts';

/** A pipe may end on the same terminal, and `head` is done by then. */
const BAR_PAUSE_MS = 1000;

interface Showing extends RunSettings {
  canResume: boolean;
  /** The first result goes to standard output. */
  isPrinted: boolean;
  /** Set if that is to be a table. */
  table?: { columns: Column[]; count: number };
  writesFiles: boolean;
}

/** Sees a job to its end, shows its result if it has no output, and gives the exit code. Ctrl-C cancels it. */
export async function seeToEnd(session: Session, id: string, showing: Showing): Promise<number> {
  const { isPrinted, table, workDir } = showing;
  const cancel = () => session.client.cancelJob({ id });
  let isInterrupted = false;
  const interrupt = (): void => {
    if (isInterrupted) process.exit(EXIT_INTERRUPTED);
    isInterrupted = true;
    left.abort();
    cancel().catch(() => process.exit(EXIT_INTERRUPTED));
  };
  const left = new AbortController();
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);

  const progress = createProgress(showing);
  const printer = isPrinted && !table ? new ResultPrinter(session, id) : undefined;
  const isOnlyPrinted = !showing.writesFiles && showing.report === undefined;
  const onStart = (): void => progress.makeWay(process.stdout.isTTY ? Number.POSITIVE_INFINITY : BAR_PAUSE_MS);
  async function printWhileRunning(): Promise<void> {
    try {
      await printer?.follow({ signal: left.signal, onStart });
    } catch (error) {
      if (isOnlyPrinted) await cancel();
      throw error;
    }
    if (printer?.isUnread && isOnlyPrinted) await cancel();
  }
  const printing = observed(printWhileRunning());
  const ended = await followJob(session, id, progress);
  await printing;

  if (printer?.isUnread && isOnlyPrinted && ended.state === JobState.CANCELLED) {
    for (const line of warningLines(ended.tally)) say(line);
    return 0;
  }
  if (ended.state === JobState.SUCCEEDED) {
    if (isInterrupted && isPrinted) return EXIT_INTERRUPTED;
    await (table ? showFirstRows(session, id, table) : printer?.print());
  }
  const code = await conclude(session, ended, showing);
  if (code !== 0 && printer?.hasPrinted) say('The rows on standard output are only a part of the result.');
  if (code !== 0 && showing.canResume && workDir)
    say(`To redo only what is missing: bucketmill resume ${id} --work-dir ${shellWord(workDir)}`);
  return isInterrupted && code !== 0 ? EXIT_INTERRUPTED : code;
}
