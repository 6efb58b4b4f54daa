// The names by which messages find their queue.
import type { Work } from '../messages.ts';

export const STAGE_NAMES = ['list', 'parse', 'aggregate', 'publish'] as const;
export type StageName = (typeof STAGE_NAMES)[number];

export const WORKER_ROLES = { list: 'lister', parse: 'parser', aggregate: 'aggregator', publish: 'publisher' } as const;
export type Role = 'coordinator' | (typeof WORKER_ROLES)[StageName];
export const ROLES: Role[] = ['coordinator', ...Object.values(WORKER_ROLES)];

export type WorkKind = NonNullable<Work['kind']['case']>;

const STAGES: Record<WorkKind, StageName> = {
  list: 'list',
  parse: 'parse',
  aggregate: 'aggregate',
  merge: 'aggregate',
  reduce: 'aggregate',
  types: 'aggregate',
  step: 'aggregate',
  final: 'aggregate',
  link: 'aggregate',
  publish: 'publish',
  sort: 'publish',
  gather: 'publish',
  encode: 'publish',
  part: 'publish',
  join: 'publish',
};

export function stageOf(work: Work | undefined): StageName {
  return STAGES[work?.kind.case as WorkKind];
}

/** One go at a job. Queues and logs belong to a run; commits belong to the job, and outlive its runs. */
export interface RunKey {
  jobId: string;
  run: number;
}

export function runName({ jobId, run }: RunKey): string {
  return `${jobId}_${run}`;
}

export function parseRunName(name: string): RunKey {
  const [jobId = '', run] = name.split('_');
  return { jobId, run: Number(run) };
}
