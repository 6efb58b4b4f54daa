import { randomUUID } from 'node:crypto';
import { toJsonString } from '@bufbuild/protobuf';
import { parseOptions } from '../../core/analysis/options.ts';
import { hasStopped, secondsOf, shortIdOf, startOf, stateOf, waitOf } from '../../core/job/job-facts.ts';
import { stageName } from '../../core/job/tasks.ts';
import { type Job, JobSchema, JobState } from '../../lib/messages.ts';
import { callerContext } from '../../lib/telemetry/tracer.ts';
import { printable } from '../../lib/text/printable.ts';
import { formatSeconds } from '../../lib/util/units.ts';
import { connectToMesh, type Session } from '../../runtime/session.ts';
import type { Flags } from '../../runtime/settings.ts';
import { CLIENT_SETTINGS, readSettings } from '../../runtime/settings.ts';
import { JOBS_FLAGS } from '../command-table.ts';
import { summaryLines } from '../display/summary.ts';
import { formatTable } from '../display/table.ts';
import { EXIT_INTERRUPTED, print, say } from '../display/terminal.ts';
import { conclude, followJob, writeReport } from '../follow.ts';
import { checkedSpec, type JobArguments } from '../job-arguments.ts';
import { ResultPrinter } from '../result-printer.ts';

// The commands that make one or two calls to a mesh. The process ends with them, and closes the connection.

const meshOf = (flags: Flags): Promise<Session> => connectToMesh(readSettings(CLIENT_SETTINGS, flags));
const asJson = (job: Job): string => `${toJsonString(JobSchema, job, { alwaysEmitImplicit: true })}\n`;

function resumeLines(job: Job): string[] {
  return hasStopped(job) ? [`To go on, with the same flags: bucketmill resume ${shortIdOf(job.id)}`] : [];
}

export async function submit(given: JobArguments): Promise<number> {
  const { flags } = given;
  const spec = checkedSpec(given);
  const { client } = await meshOf(flags);
  const { job } = await client.submitJob(
    { spec, requestId: flags['request-id'] ?? randomUUID() },
    { traceContext: callerContext() },
  );
  await print(flags.json ? asJson(job as Job) : `${job?.id}\n`);
  return 0;
}

export async function status([id = '']: string[], flags: Flags): Promise<number> {
  const session = await meshOf(flags);
  const job = (await session.client.getJob({ id })).job as Job;
  const stages = job.stages.map(({ stage, tasksDone, tasks, tasksRunning, workers, seconds }) =>
    [stageName(stage), tasks, tasksDone, tasksRunning, workers, seconds.toFixed(1)].map(String),
  );
  const lines = [
    `${job.id}: ${job.spec?.analysis}, ${stateOf(job)}, trace ${job.traceId}`,
    ...summaryLines(job, { usageFromSeconds: 0 }),
    ...[waitOf(job)?.advice ?? []].flat(),
    ...resumeLines(job),
  ];
  const table = formatTable(['stage', 'tasks', 'done', 'running', 'workers', 'seconds'], stages);
  await print(flags.json ? asJson(job) : `${lines.map(printable).join('\n')}\n\n${table}`);
  await writeReport(session, id, flags.report);
  return 0;
}

export async function watch([id = '']: string[], flags: Flags): Promise<number> {
  const session = await meshOf(flags);
  process.once('SIGINT', () => {
    say('\nThe job goes on; `bucketmill cancel` stops it.');
    process.exit(EXIT_INTERRUPTED);
  });
  return conclude(session, await followJob(session, id), flags);
}

export async function result([id = '']: string[], flags: Flags): Promise<number> {
  await new ResultPrinter(await meshOf(flags), id).print();
  return 0;
}

export async function cancel([id = '']: string[], flags: Flags): Promise<number> {
  const job = (await (await meshOf(flags)).client.cancelJob({ id })).job as Job;
  if (job.state === JobState.CANCELLED) say(`Job ${job.id} is cancelled.`);
  else
    say(
      `Job ${job.id} ${job.state === JobState.RUNNING ? 'is putting its result in place' : `has ${stateOf(job)}`}, and cannot be cancelled.`,
    );
  return job.state === JobState.CANCELLED ? 0 : 1;
}

export async function jobs(_args: string[], flags: Flags): Promise<number> {
  const { limit } = readSettings({ limit: JOBS_FLAGS.limit }, flags);
  const { state: named, search } = parseOptions(JOBS_FLAGS, flags, (flag) => `--${flag}`);
  const state = named && JobState[named.toUpperCase() as Uppercase<typeof named>];
  const { client } = await meshOf(flags);
  const found: Job[] = [];
  let pageToken = '';
  do {
    const page = await client.listJobs({ pageSize: Math.min(limit - found.length, 200), pageToken, state, search });
    found.push(...page.jobs);
    pageToken = page.nextPageToken;
  } while (pageToken !== '' && found.length < limit);
  await print(flags.json ? found.map(asJson).join('') : tableOf(found));
  if (found.length === 0) say(state || search ? 'No job matches.' : 'There are no jobs yet.');
  return 0;
}

/** A terminal has room only for short ids and times. */
function tableOf(found: Job[]): string {
  const isShort = process.stdout.isTTY;
  const rows = found.map((job) => [
    isShort ? shortIdOf(job.id) : job.id,
    stateOf(job),
    job.spec?.analysis ?? '',
    isShort ? startOf(job).slice(5, 16).replace('T', ' ') : startOf(job),
    formatSeconds(secondsOf(job)),
    (isShort ? job.spec?.inputs[0]?.replace(/^.+(.{21})$/, '…$1') : job.spec?.output) ?? '',
  ]);
  return formatTable(
    ['job', 'state', 'analysis', isShort ? 'start (UTC)' : 'started', 'time', isShort ? 'input' : 'output'],
    rows,
  );
}
