// Estimate and Preview are small jobs, so they queue, scale a fleet up from nothing, and obey its limits like any other.

import type { JobPlan, Spec } from '../../core/job/job-plan.ts';
import { MillError } from '../../lib/errors.ts';
import { type Job, type JobService, JobState, type Projection, Trial } from '../../lib/messages.ts';
import type { Call, Handlers } from '../../lib/rpc/api.ts';
import { JsonScanner, jsonToText } from '../../lib/text/json-scanner.ts';
import { linesOf } from '../../lib/text/lines.ts';
import { MiB } from '../../lib/util/units.ts';
import { type Coordinator, jobOf } from '../coordinator.ts';
import { fleetEstimates } from './fleets.ts';

const PREVIEW = { rows: 20, maxRows: 1000, maxBytes: 3 * MiB, files: 3, docs: 1000 };
const MAX_FLEETS = 100;

export interface TrialParts {
  coordinator: Coordinator;
  admit(spec: Spec | undefined): Promise<JobPlan>;
  start(spec: Spec, call: Call, trial: Trial): Promise<Job>;
  readResult(id: string, call: Call): AsyncIterable<Uint8Array>;
}

export function trialCalls({
  coordinator,
  admit,
  start,
  readResult,
}: TrialParts): Pick<Handlers<typeof JobService>, 'estimate' | 'preview'> {
  async function runTrial(spec: Spec, call: Call, trial: Trial): Promise<Job> {
    let job = await start(spec, call, trial);
    while (job.state === JobState.RUNNING) {
      const changed = coordinator.runOver.wait({ ms: 500, signal: call.signal });
      const status = await coordinator.find(job.id);
      if (call.signal?.aborted) {
        await coordinator.cancel(job.id);
        throw new MillError('failed', 'the call was cancelled');
      }
      job = jobOf(status);
      if (job.state === JobState.RUNNING) await changed;
    }
    if (job.state !== JobState.SUCCEEDED) throw new MillError('failed', job.error || 'the sample run was cancelled');
    return job;
  }

  return {
    async estimate({ spec, cores: sizes }, call) {
      if (sizes.includes(0) || sizes.length > MAX_FLEETS)
        throw new MillError('usage', `cores: expected up to ${MAX_FLEETS} numbers of 1 or more`);
      const job = await admit(spec);
      const { tally, projection } = (await runTrial(job.spec, call, Trial.ESTIMATE)) as Job & {
        projection: Projection;
      };
      const { bytesSampled, coreSeconds, s3Reads, s3Writes } = projection;
      const { objects, bytesListed: bytes = 0n } = tally ?? {};
      const fleets = fleetEstimates(projection, { job, bytes: Number(bytes), sizes });
      return { objects, bytes, bytesSampled, coreHours: coreSeconds / 3600, s3Reads, s3Writes, fleets };
    },

    async preview({ spec, rows: asked }, call) {
      if (asked > PREVIEW.maxRows) throw new MillError('usage', `rows: expected at most ${PREVIEW.maxRows}`);
      const job = await admit(spec);
      const { id, tally } = await runTrial(previewSpec(job, asked || PREVIEW.rows), call, Trial.PREVIEW);
      const rows: string[] = [];
      let bytes = 0;
      for await (const line of linesOf(readResult(id, call))) {
        bytes += Buffer.byteLength(line);
        if (bytes > PREVIEW.maxBytes) break;
        rows.push(line);
      }
      const columns = rows[0] ? [] : job.outputs[0].plan.columns.map(({ name }) => name);
      if (rows[0]) new JsonScanner().each(rows[0], (name) => columns.push(jsonToText(name)));
      return { columns, rows, tally: tally && { ...tally, firstRows: undefined, skipped: tally.skipped.slice(0, 20) } };
    },
  };
}

/** The first output alone, from the start of the first few objects, with nothing that names a place to write. */
function previewSpec({ spec, options, outputs: [{ analysis, plan, options: own }] }: JobPlan, rows: number): Spec {
  if (plan.folder || analysis.formats?.includes('jsonl') === false)
    throw new MillError(
      'usage',
      `spec.analysis: ${analysis.name} gives no table; for archives, preview records with the same filters`,
    );
  const places = Object.keys(spec.options).filter((name) => spec.options[name] === plan.beside?.output);
  if (own.partSize) places.push('part-size');
  const kept = Object.entries(spec.options).filter(([name]) => !places.includes(name));
  const narrowed = {
    format: 'jsonl',
    limit: String(Math.min(rows, options.limit ?? rows)),
    'max-files': String(Math.min(PREVIEW.files, options.maxFiles ?? PREVIEW.files)),
    'max-docs': String(Math.min(PREVIEW.docs, options.maxDocs ?? PREVIEW.docs)),
  };
  return {
    analysis: spec.analysis,
    inputs: spec.inputs,
    output: '',
    options: { ...Object.fromEntries(kept), ...narrowed },
  };
}
