// The real coordinator and planner, with workers that only say what they would have read and written.
import { create } from '@bufbuild/protobuf';
import { ANALYSES } from '../../services/analyses/catalog.ts';
import { startCoordinator } from '../../services/coordinator/main.ts';
import { phaseOf, stageNamed } from '../../services/core/job/tasks.ts';
import { bytesOf } from '../../services/core/shuffle/slices.ts';
import { JobContexts } from '../../services/core/work-store/job-context.ts';
import { toEnvelopes } from '../../services/core/worker/spawn.ts';
import {
  type Job,
  JobService,
  JobState,
  ResultService,
  type Slice,
  type Task,
  TaskResultSchema,
  TaskService,
  type Work,
} from '../../services/lib/messages.ts';
import type { Delivery, TaskQueues } from '../../services/lib/queue/bus.ts';
import { createMemoryBus } from '../../services/lib/queue/memory-bus.ts';
import { STAGE_NAMES, type StageName, stageOf } from '../../services/lib/queue/routing.ts';
import { type Client, localClient } from '../../services/lib/rpc/api.ts';
import { createLog } from '../../services/lib/telemetry/log.ts';
import { silentTracer } from '../../services/lib/telemetry/tracer.ts';
import { sumOf } from '../../services/lib/util/sum.ts';
import { MiB } from '../../services/lib/util/units.ts';
import { resultService } from '../../services/publisher/main.ts';
import { waitForEnd } from '../../services/runtime/wait-for-end.ts';
import { temporaryFolder } from '../harness/process.ts';
import { offspringOf, PARSE_TASK_BYTES, type Workload, writtenBy } from './workload.ts';

/** Of the input and of a slice. A sort task reads less at a time, having many inputs. */
const BYTES_PER_GET = { usual: 8 * MiB, sort: 2 * MiB };
const TASKS_PER_TURN = 200;

export interface PhaseTotals {
  tasks: number;
  /** Before compression: what the tasks were given, and the most that one was. */
  plainBytes: number;
  maxPlainBytes: number;
  maxSlices: number;
  /** As stored. */
  bytesRead: number;
  bytesWritten: number;
  gets: number;
  /** PUT and LIST. */
  puts: number;
  /** Begun while a parse task was still to do. */
  earlyTasks: number;
}

/** Takes a task, queues what it finds and reports it, as a worker would. Returns what it reported. */
export async function pretend(
  delivery: Delivery,
  workload: Workload,
  { tasks, coordinator }: { tasks: TaskQueues; coordinator: Client<typeof TaskService> },
) {
  const { task } = delivery;
  const children = toEnvelopes(offspringOf(task, workload.parseTasks), { ...task, traceContext: {}, spanBudget: 0 });
  await tasks.enqueue(children);
  const result = create(TaskResultSchema, {
    ...writtenBy(task, workload),
    taskId: task.id,
    stage: stageNamed(stageOf(task.work)),
    phase: phaseOf(task.work),
    spawned: children.map((child) => ({ id: child.task.id, stage: stageNamed(stageOf(child.task.work)) })),
  });
  await coordinator.finishTask({ run: { jobId: task.jobId, run: task.run }, finished: { result } });
  await delivery.ack();
  return result;
}

function slicesOf({ kind }: Work): Slice[] {
  if (kind.case === 'sort') return kind.value.inputs.flatMap(({ slices }) => slices);
  if (kind.case === 'parse' && kind.value.sift) return [...kind.value.sift.rows, ...kind.value.sift.duplicates];
  if (kind.case === 'encode') return kind.value.rows?.slices ?? [];
  return kind.value && 'slices' in kind.value ? kind.value.slices : [];
}

/** The totals are by phase, with `list` and `parse` for those stages. */
export async function simulate(analysis: string, workload: Workload): Promise<Map<string, PhaseTotals>> {
  const jobs = new JobContexts(ANALYSES, { workS3: {} });
  const store = await jobs.workStore(temporaryFolder());
  const bus = createMemoryBus();
  const services = { jobs, store, bus, tracer: silentTracer, log: await createLog('simulation', 'silent') };
  const publisher = localClient(ResultService, resultService(jobs));
  const retention = { keepWorkMs: 3_600_000, keepJobMs: 3_600_000 };
  const running = await startCoordinator({
    ...services,
    ...retention,
    publisher,
    analyses: ANALYSES,
    adoptsJobs: false,
  });
  const client = localClient(JobService, running.jobService);
  const links = { tasks: bus.tasks, coordinator: localClient(TaskService, running.taskService) };
  const totals = new Map<string, PhaseTotals>();
  const stopping = new AbortController();

  function totalsOf(phase: string): PhaseTotals {
    const sizes = { plainBytes: 0, maxPlainBytes: 0, maxSlices: 0, bytesRead: 0, bytesWritten: 0 };
    if (!totals.has(phase)) totals.set(phase, { tasks: 0, earlyTasks: 0, gets: 0, puts: 0, ...sizes });
    return totals.get(phase) as PhaseTotals;
  }

  async function count(task: Task, blobs: { bytes: bigint }[]): Promise<void> {
    const { kind } = task.work as Work;
    const own = totalsOf(phaseOf(task.work) || stageOf(task.work));
    const slices = slicesOf(task.work as Work);
    const bytesPerGet = kind.case === 'sort' ? BYTES_PER_GET.sort : BYTES_PER_GET.usual;
    const plainBytes = kind.value && 'plainBytes' in kind.value ? Number(kind.value.plainBytes) : 0;
    own.tasks++;
    if (totalsOf('parse').tasks < workload.parseTasks) own.earlyTasks++;
    own.plainBytes += plainBytes;
    own.maxPlainBytes = Math.max(own.maxPlainBytes, plainBytes);
    own.maxSlices = Math.max(own.maxSlices, slices.length);
    own.bytesRead += sumOf(slices, bytesOf);
    own.bytesWritten += sumOf(blobs, ({ bytes }) => bytes);
    // Each task looks for its commit and writes it. Clearing up lists each object once.
    own.gets += 1 + sumOf(slices, (slice) => Math.ceil(bytesOf(slice) / bytesPerGet));
    own.puts += (1 + blobs.length) * 1.001;
    if (kind.case === 'parse' && !kind.value.sift) own.gets += PARSE_TASK_BYTES / BYTES_PER_GET.usual;
    if (kind.case === 'list') own.puts++;
    // The coordinator's plan, counted as if each were for one task.
    if (kind.case === 'merge') own.puts++;
    if (kind.case !== 'join') return;
    const { outputs } = await (await jobs.stored(task)).files.readManifest('join');
    const pieces = outputs.flatMap((output) => output.pieces?.data ?? []);
    own.plainBytes = sumOf(pieces, bytesOf);
    own.maxSlices = pieces.length;
    own.puts += pieces.length;
  }

  async function work(stage: StageName): Promise<void> {
    const take = () => bus.tasks.take(stage, stopping.signal);
    for (let delivery = await take(), done = 1; delivery; delivery = await take(), done++) {
      const isLast = delivery.task.work?.kind.case === 'join';
      // The job's end clears the manifest.
      if (isLast) await count(delivery.task, []);
      const { blobs } = await pretend(delivery, workload, links);
      if (!isLast) await count(delivery.task, blobs);
      if (done % TASKS_PER_TURN === 0) await new Promise((resolve) => setTimeout(resolve));
    }
  }

  const workers = Promise.all(STAGE_NAMES.map(work));
  try {
    const options: Record<string, string> = workload.format ? { format: workload.format } : {};
    const { id } = (await client.submitJob({ spec: { analysis, inputs: ['s3://crawl/'], options } })).job as Job;
    const ended = (await Promise.race([waitForEnd({ client, close: running.stop }, id), workers])) as Job;
    if (ended.state !== JobState.SUCCEEDED) throw new Error(`the simulated job failed: ${ended.error}`);
    if (ended.tally?.records !== BigInt(workload.parseTasks)) throw new Error('the simulated job lost parse tasks');
    return totals;
  } finally {
    stopping.abort();
    await running.stop();
  }
}
