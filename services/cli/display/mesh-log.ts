// What a person who is watching `bucketmill up` sees of its services' logs.
import { shortIdOf } from '../../core/job/job-facts.ts';
import { formatSeconds, plural } from '../../lib/util/units.ts';

interface Entry {
  level: string;
  time: string;
  service: string;
  msg: string;
  jobId?: string;
  isTrial?: boolean;
  analysis?: string;
  input?: string;
  state?: string;
  rows?: number;
  seconds?: number;
  process?: string;
  error?: string;
  reason?: string;
  err?: { message: string };
}

function entryIn(line: string): Entry | undefined {
  try {
    const entry = JSON.parse(line);
    return entry.service && entry.msg ? entry : undefined;
  } catch {
    return undefined;
  }
}

function eventOf({
  msg,
  level,
  service,
  analysis,
  input,
  state,
  rows = 0,
  seconds = 0,
  ...rest
}: Entry): string | undefined {
  const cause = rest.error ?? rest.reason ?? rest.err?.message ?? rest.process;
  const because = cause ? `: ${cause}` : '';
  // Calls that are open when the mesh stops.
  if (cause === 'CONNECTION_CLOSED') return undefined;
  if (level === 'warn' || level === 'error') return `${service.replace('bucketmill-', '')}: ${msg}${because}`;
  if (rest.isTrial) return undefined;
  if (msg === 'job started') return `started: ${analysis} on ${input}`;
  if (msg !== 'job ended') return undefined;
  return state === 'SUCCEEDED'
    ? `succeeded: ${plural(rows, 'row')} in ${formatSeconds(seconds)}`
    : state?.toLowerCase() + because;
}

/** A job's start and end, warnings and errors. A line that is no log entry, such as a plugin's, is left as it is. */
export function describeLogLine(line: string): string | undefined {
  const entry = entryIn(line);
  if (!entry) return line;
  const event = eventOf(entry);
  return (
    event &&
    [new Date(entry.time).toTimeString().slice(0, 8), shortIdOf(entry.jobId ?? ''), event].filter(Boolean).join('  ')
  );
}
