import { waitOf } from '../../core/job/job-facts.ts';
import { type Job, Stage } from '../../lib/messages.ts';
import { formatBytes, formatSeconds, plural } from '../../lib/util/units.ts';
import { say } from './terminal.ts';

const BAR_WIDTH = 24;
const RATE_WINDOW_MS = 15_000;
const FIRST_LINE_MS = 3000;
const LINE_EVERY_MS = 5000;
const CLEAR_LINE = '\r\x1b[K';

export function describeProgress(job: Job, bytesPerSecond = 0): string {
  const wait = waitOf(job);
  if (wait) return wait.summary;
  const busy = (stage: Stage) => job.stages.find((each) => each.stage === stage && each.tasksDone < each.tasks);
  // Merges begin while parsing goes on.
  const later = busy(Stage.LIST) || busy(Stage.PARSE) ? undefined : (busy(Stage.AGGREGATE) ?? busy(Stage.PUBLISH));
  if (later) {
    const { name, tasks, tasksDone } = later.phases.find((each) => each.tasksDone < each.tasks) ?? {
      ...later,
      name: '',
    };
    const doing = later.stage === Stage.PUBLISH ? 'publishing' : 'aggregating';
    return name === 'join' ? doing : `${doing}${name && ` (${name})`}, ${tasksDone} of ${plural(tasks, 'task')}`;
  }
  const [done, total] = [Number(job.bytesDone), Number(job.tally?.bytesListed ?? 0)];
  const isListing = busy(Stage.LIST) !== undefined;
  if (total === 0) return 'listing';
  const parts = [`${formatBytes(done)} of ${formatBytes(total)}`];
  if (bytesPerSecond > 0) parts.push(`${formatBytes(bytesPerSecond)}/s`);
  if (isListing) parts.push(`still listing (${plural(job.tally?.objects ?? 0, 'object')})`);
  else if (bytesPerSecond > 0) parts.push(`${formatSeconds((total - done) / bytesPerSecond)} left`);
  return parts.join(', ');
}

export interface Progress {
  show(job: Job): void;
  note(line: string): void;
  /** Takes the bar away for so long, because rows are coming to the same terminal. */
  makeWay(ms: number): void;
  end(): void;
}

/** A bar that redraws itself on a terminal, and a plain line now and then anywhere else. A long wait is mentioned even when `quiet`. */
export function createProgress({ quiet = false } = {}): Progress {
  const { stderr } = process;
  const isTerminal = stderr.isTTY && process.env.TERM !== 'dumb';
  const samples: { ms: number; bytes: number }[] = [];
  let nextLineMs = Date.now() + FIRST_LINE_MS;
  let lastAdvice: string | undefined;
  let isDrawn = false;
  let nextBarMs = 0;
  const clear = (): void => {
    if (isDrawn) stderr.write(CLEAR_LINE);
    isDrawn = false;
  };
  const note = (line: string): void => {
    clear();
    say(line);
  };
  return {
    note,
    end: clear,
    makeWay(ms) {
      clear();
      nextBarMs = Date.now() + ms;
    },
    show(job) {
      const wait = waitOf(job);
      if (wait && wait.advice !== lastAdvice) note(`The job is ${wait.summary}. ${wait.advice}`);
      lastAdvice = wait?.advice ?? lastAdvice;
      if (quiet) return;
      const now = { ms: Date.now(), bytes: Number(job.bytesDone) };
      samples.push(now);
      while (now.ms - (samples[0]?.ms as number) > RATE_WINDOW_MS) samples.shift();
      const oldest = samples[0] as typeof now;
      const text = describeProgress(job, ((now.bytes - oldest.bytes) * 1000) / (now.ms - oldest.ms) || 0);
      const fraction = now.bytes / Number(job.tally?.bytesListed) || 0;
      const percent = `${Math.floor(fraction * 100)}%`;
      if (isTerminal) {
        if (now.ms < nextBarMs) return;
        isDrawn = true;
        const bar = '█'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
        stderr.write(CLEAR_LINE + `${bar} ${percent.padStart(4)}  ${text}`.slice(0, (stderr.columns || 80) - 1));
      } else if (now.ms >= nextLineMs) {
        nextLineMs = now.ms + LINE_EVERY_MS;
        say(`${percent}: ${text}`);
      }
    },
  };
}
