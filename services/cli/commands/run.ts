import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { FORMATS } from '../../core/formats/formats.ts';
import { jobOptionsOf } from '../../core/job/common-options.ts';
import { planJob, type Spec } from '../../core/job/job-plan.ts';
import { MillError } from '../../lib/errors.ts';
import type { Job } from '../../lib/messages.ts';
import { callerContext, startTracing, type TraceContext } from '../../lib/telemetry/tracer.ts';
import { divertStandardOutput } from '../../lib/util/standard-output.ts';
import { pipesAmong } from '../../runtime/piped-inputs.ts';
import { connectToMesh, runHere, type Session } from '../../runtime/session.ts';
import type { Flags } from '../../runtime/settings.ts';
import { CLIENT_SETTINGS, RUN_SETTINGS, readSettings } from '../../runtime/settings.ts';
import { say } from '../display/terminal.ts';
import { checkedSpec, type JobArguments } from '../job-arguments.ts';

const FIRST_ROWS = 20;
const MAX_ROWS_SHOWN = 1000;

export async function run(given: JobArguments): Promise<number> {
  const { flags, analyses, plugins } = given;
  const settings = { ...readSettings(RUN_SETTINGS, flags), plugins };
  const { spec, rowsShown } = asTable(given) ?? { spec: checkedSpec(given) };
  const job = given.isForeign ? undefined : planJob(spec, analyses);
  const binaryName = job && FORMATS[job.outputs[0].format].binaryName;
  const binary = binaryName ?? (job?.outputs[0].compression && 'Compressed data');
  if (spec.output === '' && binary && process.stdout.isTTY)
    throw new MillError('usage', `${binary} is not for a terminal; pass -o FILE, or redirect the output`);

  const tracer = await startTracing(flags.server ? 'bucketmill-cli' : 'bucketmill');
  const span = tracer.start('bucketmill run', { kind: 'internal', parent: callerContext() });
  const session = await (flags.server
    ? connectToMesh(readSettings(CLIENT_SETTINGS, flags), { tracer })
    : runHere(settings, { memory: job?.options.memory, tracer, inputs: spec.inputs }));
  const canResume = settings.workDir !== undefined && pipesAmong(spec.inputs).length === 0;
  try {
    const id = await start(session, spec, {
      // Whether a plugin's own imports have changed since then cannot be told.
      mayResume: !flags.server && canResume && !job?.outputs.some(({ analysis }) => analysis.version),
      traceContext: span.context,
    });
    const table =
      rowsShown === undefined ? undefined : { columns: job?.outputs[0].plan.columns ?? [], count: rowsShown };
    const writesFiles = job ? job.outputs.length > 1 : Boolean(spec.also?.length);
    const { seeToEnd } = await import('../see-to-end.ts');
    return await seeToEnd(session, id, { ...settings, canResume, table, isPrinted: spec.output === '', writesFiles });
  } finally {
    span.end();
    await session.close();
    await tracer.shutdown();
  }
}

/** A terminal gets the first rows as a table. The job gives one more than those, to show that the result goes on. */
function asTable(given: JobArguments): { spec: Spec; rowsShown?: number } | undefined {
  const { format, ...options } = given.spec.options;
  const { formats } = given.analyses.find(({ name }) => name === given.spec.analysis) ?? {};
  const hasRows = formats?.includes('jsonl') !== false;
  const isAsked = format === 'table';
  if (isAsked && (given.spec.output.replace(/^-$/, '') !== '' || !hasRows))
    throw new MillError('usage', '--format: a table is only for showing rows on standard output');
  if (!isAsked && (format || given.spec.output !== '' || !hasRows || !process.stdout.isTTY)) return undefined;
  const spec = checkedSpec({ ...given, spec: { ...given.spec, options } });
  const { limit } = jobOptionsOf(spec.options, (flag) => `--${flag}`);
  const rowsShown = Math.min(limit ?? FIRST_ROWS, MAX_ROWS_SHOWN);
  const asJson = { format: 'jsonl', limit: String(Math.min(limit ?? Infinity, rowsShown + 1)) };
  return { spec: { ...spec, options: { ...spec.options, ...asJson } }, rowsShown };
}

export async function resume([given = '']: string[], flags: Flags): Promise<number> {
  const settings = readSettings(RUN_SETTINGS, flags);
  const isHere = 'work-dir' in flags && !flags.server;
  if (settings.plugins) divertStandardOutput();
  const tracer = await startTracing('bucketmill');
  const session = await (isHere ? runHere(settings, { tracer }) : connectToMesh(readSettings(CLIENT_SETTINGS, flags)));
  try {
    const { id, spec } = (await session.client.resumeJob({ id: given })).job as Job;
    const showing = { ...settings, canResume: true, isPrinted: spec?.output === '', writesFiles: true };
    if (isHere) return await (await import('../see-to-end.ts')).seeToEnd(session, id, showing);
    say(`Job ${id} is running. Follow it with: bucketmill watch ${id}`);
    return 0;
  } finally {
    await session.close();
    await tracer.shutdown();
  }
}

/** Takes up the same job if it was interrupted in this work store, and otherwise starts one. */
async function start(
  { client }: Session,
  spec: Spec,
  how: { mayResume: boolean; traceContext: TraceContext },
): Promise<string> {
  const { JobState } = await import('../../lib/messages.ts');
  const essence = ({ analysis, inputs, output, also = [], options: { memory, ...options } }: Spec) => ({
    also: also.map((part) => [part.analysis, part.output, part.options]),
    analysis,
    inputs,
    output,
    options,
  });
  for (const { id, state, spec: listed } of how.mayResume ? (await client.listJobs({})).jobs : []) {
    if (listed?.analysis !== spec.analysis || listed.output !== spec.output) continue;
    if (!isDeepStrictEqual(essence((await client.getJob({ id })).job?.spec as Spec), essence(spec))) continue;
    if (state !== JobState.RUNNING && state !== JobState.CANCELLED) break;
    say(`Resuming job ${id}.`);
    await client.resumeJob({ id });
    return id;
  }
  // Over the network the call may be repeated, and must not start the job twice.
  const requestId = how.mayResume ? '' : randomUUID();
  return ((await client.submitJob({ spec, requestId }, how)).job as Job).id;
}
