import { readFileSync, rmSync } from 'node:fs';
import { sumOf } from '../../services/lib/util/sum.ts';
import { formatBytes, formatCount, GiB, KiB, MiB } from '../../services/lib/util/units.ts';
import { temporaryFolder } from '../harness/process.ts';
import { type PhaseTotals, simulate } from '../simulation/simulate.ts';
import { PARSE_TASK_BYTES, type Workload } from '../simulation/workload.ts';
import { CASES, type Case } from './cases.ts';
import { bytesIn } from './inputs.ts';
import { measure, megabytes, ours, type Settings, table, timed } from './measure.ts';
import { fetchCpuSecondsPerGb } from './network.ts';
import { report } from './report.ts';

/** Assumptions, not measurements: a fleet of c6a.8xlarge on Spot, and S3 in the same region. */
const MACHINE = { cores: 16, bytesPerSecond: (12.5e9 / 8) * 0.8, dollarsPerHour: 0.55 };
const MACHINES = 20;
const DOLLARS = { get: 0.0004 / 1000, put: 0.005 / 1000 };
/** Decrypting is not in the measured cost of fetching, which is over plain HTTP. */
const TLS_SECONDS_PER_GB = 0.5;
/** S3 copying parts for the last task, 128 at a time. */
const COPY_BYTES_PER_SECOND = 128 * 50 * MiB;
export const CRAWL_TASKS = 400_000;

export interface Projected {
  label: string;
  analysis: string;
  /** By phase, or by the first word of its name: core-seconds for each byte. */
  ratesAt(scale: number): Promise<Record<string, number>>;
  workload: Workload;
}

/** The benchmark's pages repeat, so its own partials are far smaller than a crawl's. These sizes are assumed. */
const JOBS: Projected[] = [
  {
    label: '`domains`',
    analysis: 'domains',
    ratesAt: (scale) => ratesLike('domains', 'a count of millions of keys', scale),
    workload: { parseTasks: CRAWL_TASKS, partialBytes: 100 * KiB, distinctBytes: GiB, resultShare: 1 },
  },
  {
    label: '`backlinks --target`, rare',
    analysis: 'backlinks',
    ratesAt: (scale) => ratesLike('backlinks --target, rare', 'backlinks', scale),
    workload: { parseTasks: CRAWL_TASKS, partialBytes: 100 * KiB, distinctBytes: Infinity, resultShare: 0.5 },
  },
  {
    label: '`backlinks`',
    analysis: 'backlinks',
    ratesAt: (scale) => ratesLike('backlinks', 'backlinks', scale),
    workload: { parseTasks: CRAWL_TASKS, partialBytes: 16 * MiB, distinctBytes: Infinity, resultShare: 0.5 },
  },
];

interface Reported {
  name?: string;
  coreSeconds: number;
  bytesPassed: number;
  phases?: Reported[];
}

/** Core-seconds for each byte: of input for `parse`, of lines for a merge or a round, and of the result for `sort`. */
async function ratesOf(name: string, scale: number, flags: string[] = []): Promise<Record<string, number>> {
  const { input, job, extension } = CASES.find((each) => each.name === name) as Case;
  const [analysis = '', ...own] = job;
  const [from, folder] = [await input(scale), temporaryFolder()];
  await measure(
    ours('run', analysis, from, ...own, ...flags, '-o', `${folder}/out.${extension}`, '--report', `${folder}/report`),
  );
  const { stages, bytesWritten } = JSON.parse(readFileSync(`${folder}/report`, 'utf8')) as {
    stages: Record<'parse' | 'aggregate' | 'publish', Reported>;
    bytesWritten: number;
  };
  rmSync(folder, { recursive: true });
  const phase = (wanted: string): Reported | undefined =>
    [stages.aggregate, stages.publish].flatMap(({ phases = [] }) => phases).find((each) => each.name === wanted);
  return {
    parse: stages.parse.coreSeconds / bytesIn(from),
    'merge 1': Number(phase('merge 1')?.coreSeconds) / stages.parse.bytesPassed,
    'round 1': Number(phase('round 1')?.coreSeconds) / (phase('merge 1') ?? stages.parse).bytesPassed,
    sort: Number(phase('sort')?.coreSeconds) / bytesWritten,
  };
}

/** Enough splits to call for merges. */
async function laterRatesOf(name: string, scale: number): Promise<Record<string, number>> {
  const { input } = CASES.find((each) => each.name === name) as Case;
  return ratesOf(name, scale, ['--split-size', String(Math.ceil(bytesIn(await input(scale)) / 160))]);
}

/** From the rows of the speed section that have the job's parsing, and its later phases. */
async function ratesLike(parsesAs: string, reducesAs: string, scale: number): Promise<Record<string, number>> {
  return { ...(await laterRatesOf(reducesAs, scale)), parse: (await ratesOf(parsesAs, scale)).parse as number };
}

function secondsOf(phase: string, totals: PhaseTotals, cpu: { perByte: number; transferPerByte: number }): number {
  if (phase === 'join') return totals.plainBytes / COPY_BYTES_PER_SECOND;
  const inputBytes = phase === 'parse' ? totals.tasks * PARSE_TASK_BYTES : 0;
  const movedBytes = inputBytes + totals.bytesRead + totals.bytesWritten;
  const workedBytes = { sift: totals.bytesWritten, encode: totals.bytesRead }[phase] ?? inputBytes + totals.plainBytes;
  const coreSeconds = workedBytes * cpu.perByte + movedBytes * cpu.transferPerByte;
  return Math.max(
    coreSeconds / (MACHINES * MACHINE.cores),
    movedBytes / (MACHINES * MACHINE.bytesPerSecond),
    totals.maxPlainBytes * cpu.perByte,
  );
}

/** Phases that differ only in their numbers share a row. */
function byKind<Cost extends { phase: string }>(costs: Cost[]): [string, Cost[]][] {
  const kindOf = ({ phase }: Cost): string => phase.split(' ')[0] as string;
  return [...new Set(costs.map(kindOf))].map((kind) => {
    const some = costs.filter((cost) => kindOf(cost) === kind);
    return [some.length > 1 ? `${kind}, ${some.length} phases` : (some[0] as Cost).phase, some];
  });
}

export async function projections({ rounds, scale, picks }: Settings, jobs = JOBS): Promise<void> {
  const transferPerByte = ((await fetchCpuSecondsPerGb(rounds, scale)) + TLS_SECONDS_PER_GB) / GiB;
  const header = ['Job', 'Phase', 'Tasks', 'Largest task', 'CPU a GB', 'GETs', 'PUTs', 'Time', 'Cost'];
  const row = table(`Projections for ${MACHINES} machines of ${MACHINE.cores} cores`, header);
  const planning: string[] = [];
  for (const { label, analysis, ratesAt, workload } of jobs.filter((job) => picks(job.label))) {
    const rates = await ratesAt(scale);
    let phases = new Map<string, PhaseTotals>();
    const { seconds: planningSeconds } = await timed(async () => {
      phases = await simulate(analysis, { ...workload, parseTasks: Math.ceil(workload.parseTasks * scale) });
    });
    planning.push(`${label} in ${planningSeconds.toFixed(0)} s`);

    const costs = [...phases].map(([phase, totals]) => {
      const perByte = rates[phase] ?? rates[phase.split(' ')[0] as string] ?? 0;
      if (Number.isNaN(perByte)) throw new Error(`the measure of ${label} had no ${phase} phase to time`);
      const seconds = secondsOf(phase, totals, { perByte, transferPerByte });
      const dollars =
        (seconds / 3600) * MACHINES * MACHINE.dollarsPerHour + totals.gets * DOLLARS.get + totals.puts * DOLLARS.put;
      return { ...totals, phase, perByte, seconds, dollars };
    });
    const cells = (some: typeof costs): string[] => [
      ...(['gets', 'puts'] as const).map((kind) => formatCount(Math.round(sumOf(some, (cost) => cost[kind])))),
      `${(sumOf(some, ({ seconds }) => seconds) / 60).toFixed(1)} min`,
      `$${sumOf(some, ({ dollars }) => dollars).toFixed(2)}`,
    ];
    for (const [phase, some] of byKind(costs.filter((cost) => cost.phase !== 'list'))) {
      const [cost] = some as [(typeof costs)[0]];
      const largest = [
        cost.maxPlainBytes > 0 && formatBytes(cost.maxPlainBytes),
        cost.maxSlices > 0 && `${formatCount(cost.maxSlices)} slices`,
      ];
      const cpu = cost.perByte > 0 ? `${(cost.perByte * GiB).toFixed(1)} s` : '';
      row(
        label,
        phase,
        formatCount(sumOf(some, ({ tasks }) => tasks)),
        largest.filter(Boolean).join(' in '),
        cpu,
        ...cells(some),
      );
    }
    const tasks = formatCount(sumOf(costs, (cost) => cost.tasks));
    row(label, '**all, with listing**', tasks, '', '', ...cells(costs).map((cell) => `**${cell}**`));
  }
  const peak = megabytes(process.resourceUsage().maxRSS * KiB);
  report(`\nOne process planned and simulated ${planning.join(', ')}. Its peak memory was ${peak}.`);
}
