import { toJsonString } from '@bufbuild/protobuf';
import { jobOptionsOf } from '../../core/job/common-options.ts';
import { planJob, type Spec } from '../../core/job/job-plan.ts';
import { EstimateResponseSchema } from '../../lib/messages.ts';
import type { Call } from '../../lib/rpc/api.ts';
import { callerContext, silentTracer } from '../../lib/telemetry/tracer.ts';
import { formatBytes, formatCount, formatDollars, formatSeconds, plural } from '../../lib/util/units.ts';
import { connectToMesh, runHere, type Session } from '../../runtime/session.ts';
import { CLIENT_SETTINGS, ESTIMATE_SETTINGS, RUN_SETTINGS, readSettings } from '../../runtime/settings.ts';
import { formatRows } from '../display/first-rows.ts';
import { warningLines } from '../display/summary.ts';
import { formatTable } from '../display/table.ts';
import { EXIT_INTERRUPTED, print, say } from '../display/terminal.ts';
import { checkedSpec, type JobArguments } from '../job-arguments.ts';

const MAX_PREVIEW_ROWS = 1000;

/** Makes one call, here or with --server on a mesh. Ctrl-C cancels the sample run. */
async function withTrial(
  given: JobArguments,
  use: (client: Session['client'], spec: Spec, call: Call) => Promise<void>,
): Promise<number> {
  const { flags, plugins } = given;
  const spec = checkedSpec(given);
  const settings = { ...readSettings(RUN_SETTINGS, flags), workDir: undefined, plugins };
  const { memory } = jobOptionsOf(spec.options, (flag) => `--${flag}`);
  const session = await (flags.server
    ? connectToMesh(readSettings(CLIENT_SETTINGS, flags))
    : runHere(settings, { memory, tracer: silentTracer, inputs: spec.inputs }));
  const interrupt = new AbortController();
  process.once('SIGINT', () => interrupt.abort()).once('SIGTERM', () => interrupt.abort());
  const slow = 'The sample is taking over a minute. A mesh may be waiting for workers; on EC2, see `fleet.sh status`.';
  const timer = flags.server ? setTimeout(() => say(slow), 60_000) : undefined;
  try {
    await use(session.client, spec, { signal: interrupt.signal, traceContext: callerContext() });
    return 0;
  } catch (error) {
    if (interrupt.signal.aborted) return EXIT_INTERRUPTED;
    throw error;
  } finally {
    clearTimeout(timer);
    await session.close();
  }
}

export function estimate(given: JobArguments): Promise<number> {
  const { cores } = readSettings(ESTIMATE_SETTINGS, given.flags);
  return withTrial(given, async (client, spec, call) => {
    const response = await client.estimate({ spec, cores }, call);
    if (given.flags.json)
      return print(`${toJsonString(EstimateResponseSchema, response, { alwaysEmitImplicit: true })}\n`);
    const { objects, bytes, bytesSampled, coreHours, s3Reads, s3Writes } = response;
    const work =
      coreHours >= 0.1
        ? `${coreHours.toFixed(1)} core-hours`
        : `${coreHours.toFixed(5)} core-hours (${formatSeconds(coreHours * 3600)})`;
    const rows = response.fleets.map((fleet) => [
      String(fleet.cores),
      formatSeconds(fleet.seconds),
      formatDollars(fleet.dollars),
    ]);
    await print(`${plural(objects, 'object')}, ${formatBytes(Number(bytes))}; a sample of ${formatBytes(Number(bytesSampled))} was timed.
About ${work} and ${formatCount(s3Reads + s3Writes)} S3 requests.\n\n${formatTable(['cores', 'time', 'cost'], rows)}`);
  });
}

export function preview(given: JobArguments): Promise<number> {
  return withTrial(given, async (client, spec, call) => {
    const response = await client.preview(
      { spec, rows: Math.min(MAX_PREVIEW_ROWS, Number(spec.options.limit ?? 0)) },
      call,
    );
    const columns = given.isForeign ? [] : planJob(spec, given.analyses).outputs[0].plan.columns;
    await print(
      given.flags.json ? response.rows.map((row) => `${row}\n`).join('') : formatRows(response.rows, columns),
    );
    const { recordsSelected = 0, objects = 0 } = response.tally ?? {};
    for (const line of warningLines(response.tally, { isPreview: true })) say(line);
    say(
      `From ${plural(recordsSelected, 'record')} at the start of ${plural(objects, 'object')}; counts are of those alone.`,
    );
  });
}
