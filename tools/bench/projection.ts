import { GiB } from '../../services/lib/util/units.ts';
import { table } from './measure.ts';
import type { Outcome } from './speed.ts';

/** Assumptions, not measurements: a fleet of c6a.8xlarge on Spot, and S3 in the same region. */
const MACHINE = { cores: 16, bytesPerSecond: (12.5e9 / 8) * 0.8, dollarsPerHour: 0.55 };
const MACHINES = 20;
const DOLLARS_PER_GET = 0.0004 / 1000;
const BYTES_PER_GET = 8 * 2 ** 20;
/** Decrypting is not in the measured cost of fetching, which is over plain HTTP. */
const TLS_SECONDS_PER_GB = 0.5;

const JOBS: [label: string, measured: string, bytes: number][] = [
  ['`domains`, a whole Common Crawl (100 TB)', 'domains', 100e12],
  ['`backlinks --target`, the same', 'backlinks --target', 100e12],
  ['`topics`, all of GDELT (3.7 TB)', 'topics', 3.7e12],
];

export function projection(outcomes: Outcome[], fetchSecondsPerGb: number): void {
  const header = ['Job', 'CPU a GB: parse + fetch + TLS', 'Bound by', 'Time', 'Machines', 'Requests', 'For each TB'];
  const row = table(`Projections for ${MACHINES} machines of ${MACHINE.cores} cores`, header);
  for (const [label, measured, bytes] of JOBS) {
    const parse = outcomes.find(({ name }) => name === measured)?.cpuSecondsPerGb;
    if (parse === undefined) continue;
    const byCpu = (MACHINE.cores * GiB) / (parse + fetchSecondsPerGb + TLS_SECONDS_PER_GB);
    const hours = bytes / (MACHINES * Math.min(byCpu, MACHINE.bytesPerSecond)) / 3600;
    const [machines, requests] = [hours * MACHINES * MACHINE.dollarsPerHour, (bytes / BYTES_PER_GET) * DOLLARS_PER_GET];
    const costs = [machines, requests, ((machines + requests) * 1e12) / bytes].map(
      (dollars) => `$${dollars.toFixed(2)}`,
    );
    const cpu = [parse, fetchSecondsPerGb, TLS_SECONDS_PER_GB].map((part) => part.toFixed(2)).join(' + ');
    row(
      label,
      `${cpu} s`,
      byCpu < MACHINE.bytesPerSecond ? 'CPU' : 'network',
      `${(hours * 60).toFixed(0)} min`,
      ...costs,
    );
  }
}
