import { isPluginPath, loadAnalyses, loadPlugin } from '../analyses/plugins.ts';
import { parseRows } from '../core/formats/parse-rows.ts';
import { jobOptionsOf } from '../core/job/common-options.ts';
import { planJob, type Spec } from '../core/job/job-plan.ts';
import { MillError } from '../lib/errors.ts';
import { type Job, JobState } from '../lib/messages.ts';
import { silentTracer } from '../lib/telemetry/tracer.ts';
import { withListsExpanded } from '../runtime/list-arguments.ts';
import { withStandardInputNamed } from '../runtime/piped-inputs.ts';
import { connectToMesh, runHere, type Session } from '../runtime/session.ts';
import { CLIENT_SETTINGS, RUN_SETTINGS, readSettings } from '../runtime/settings.ts';
import { waitForEnd } from '../runtime/wait-for-end.ts';
import type { BuiltInRows } from './built-in-rows.ts';
import {
  asFlags,
  type ConnectOptions,
  checkConnectOptions,
  checkJobRequest,
  checkRowsRequest,
  checkRunOptions,
  type JobRequest,
  type RowsRequest,
  type RunOptions,
} from './requests.ts';

/** Every RPC of bucketmill.v1.JobService, typed. A stream is an async iterable. */
export type MeshClient = Session['client'] & Pick<Session, 'close'>;

export interface Rows<Row> extends AsyncIterable<Row> {
  /** The job with its counts, and with what it skipped. It is set once the last row has been taken. */
  job?: Job;
}

export async function connect(given: ConnectOptions = {}): Promise<MeshClient> {
  checkConnectOptions(given);
  const { token, ...options } = given;
  const { client, close } = await connectToMesh(readSettings(CLIENT_SETTINGS, asFlags(options)), { token });
  return { ...client, close };
}

/** Runs a job in this process, on every core. Resolves with the job and its counts, or throws a MillError. */
export async function run(request: JobRequest, options: RunOptions = {}): Promise<Job> {
  checkJobRequest(request);
  const started = await start(request, options);
  return started.succeeded().finally(started.close);
}

/**
 * Runs a job in this process, and gives its rows as objects. The job starts with the loop over them, and stops if that
 * is left early. An integer of 2^53 or more is a bigint.
 */
export function rows<Name extends keyof BuiltInRows>(
  request: RowsRequest & { analysis: Name },
  options?: RunOptions,
): Rows<BuiltInRows[Name]>;
export function rows<Row = Record<string, unknown>>(request: RowsRequest, options?: RunOptions): Rows<Row>;
export function rows(request: RowsRequest, options: RunOptions = {}): Rows<unknown> {
  const result: Rows<unknown> = {
    async *[Symbol.asyncIterator]() {
      checkRowsRequest(request);
      const { output, also } = request as JobRequest;
      if (output || also || request.options?.format)
        throw new MillError('usage', 'rows() takes no output, also or format; run() writes files');
      const asJson = { ...request, output: '', options: { ...request.options, format: 'jsonl' } };
      const started = await start(asJson, options);
      try {
        yield* parseRows(started.result(), started.columns);
        result.job = await started.succeeded();
      } finally {
        await started.close();
      }
    },
  };
  return result;
}

async function specOf(request: JobRequest): Promise<Spec> {
  const [first, ...also] = await Promise.all(
    [request, ...(request.also ?? [])].map(async ({ analysis, output, options }) => ({
      analysis: isPluginPath(analysis) ? (await loadPlugin(analysis)).name : analysis,
      output,
      options: asFlags(options, 'options.'),
    })),
  );
  return { ...(first as Spec), inputs: request.inputs.map(withStandardInputNamed), also };
}

async function start(request: JobRequest, given: RunOptions) {
  checkRunOptions(given);
  const { signal, plugins = [], ...options } = given;
  const named = [request, ...(request.also ?? [])].map(({ analysis }) => analysis).filter(isPluginPath);
  const settings = { ...readSettings(RUN_SETTINGS, asFlags(options)), plugins: [...plugins, ...named] };
  const analyses = await loadAnalyses(settings.plugins);
  const asked = withListsExpanded(await specOf(request), analyses);
  const { memory } = jobOptionsOf(asked.options, (flag) => `options.${flag}`);
  const { spec, outputs } = planJob(asked, analyses);
  signal?.throwIfAborted();
  const session = await runHere(settings, { memory, tracer: silentTracer, inputs: spec.inputs, signal });
  const { client } = session;
  const submitted = await client.submitJob({ spec }).catch(async (error) => {
    await session.close();
    throw error;
  });
  const { id } = submitted.job as Job;
  const cancel = (): Promise<unknown> => client.cancelJob({ id }).catch(() => {});
  signal?.addEventListener('abort', cancel);
  if (signal?.aborted) void cancel();

  async function succeeded(): Promise<Job> {
    const { state, error } = await waitForEnd(session, id);
    if (state !== JobState.SUCCEEDED) throw signal?.reason ?? new MillError('failed', error);
    return (await client.getJob({ id, allSkipped: true })).job as Job;
  }

  return {
    columns: outputs[0].plan.select ? [] : outputs[0].plan.columns,
    succeeded,
    async *result(): AsyncGenerator<Uint8Array> {
      try {
        for await (const { data } of client.readResult({ id, follow: true })) {
          signal?.throwIfAborted();
          yield data;
        }
      } catch (error) {
        // The job's own failure says more.
        await succeeded();
        throw error;
      }
    },
    async close(): Promise<void> {
      signal?.removeEventListener('abort', cancel);
      await cancel();
      await session.close();
    },
  };
}
