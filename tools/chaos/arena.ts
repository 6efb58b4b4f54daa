import { readFileSync } from 'node:fs';
import { JobState } from '../../services/lib/messages.ts';
import { ROLES } from '../../services/lib/queue/routing.ts';
import { Mesh } from '../harness/mesh.ts';
import { bucketmill, temporaryFolder, until } from '../harness/process.ts';
import { crawlRecords } from '../samples/crawl.ts';
import { Random } from '../samples/random.ts';
import { artworkRows, gkgRows } from '../samples/tables.ts';
import { gzipEach } from '../samples/warc.ts';
import { type Fault, type FaultyProxy, startProxy } from '../servers/proxy.ts';
import { S3Server } from '../servers/s3.ts';
import { FAULTS, type Scene } from './faults.ts';

interface Trial {
  analysis: string;
  input: string;
  extension: string;
  options: Record<string, string>;
  /** Smaller than usual, for a job that should have merges. */
  splitSize?: string;
}

const QUERY = `SELECT kind, count(DISTINCT n), sum(x), rank() OVER (ORDER BY count(*)) FROM rows WHERE part > 1 GROUP BY kind`;

const TRIALS: Trial[] = [
  { analysis: 'backlinks', input: 's3://mill/crawl/', extension: 'jsonl', options: {} },
  { analysis: 'domains', input: 's3://mill/crawl/*.gz', extension: 'parquet', options: {} },
  { analysis: 'links', input: 's3://mill/crawl/', extension: 'csv.gz', options: {} },
  { analysis: 'topics', input: 's3://mill/gkg.csv', extension: 'csv', options: {} },
  { analysis: 'explode', input: 's3://mill/rows.jsonl', extension: 'json', options: { field: 'genes', keep: 'id' } },
  { analysis: 'backlinks', input: 's3://mill/crawl/', extension: 'csv', options: {}, splitSize: '3000' },
  // Its result is large enough for several encode tasks.
  { analysis: 'lines', input: 's3://mill/rows.txt', extension: 'parquet', options: {}, splitSize: '2MB' },
  // It has a probe, tasks that are read twice, two rounds and a final task.
  { analysis: 'sql', input: 's3://mill/rows/', extension: 'csv', options: { query: QUERY }, splitSize: '10000' },
];

const SETTINGS = {
  BUCKETMILL_WORK_DIR: 's3://mill/store',
  BUCKETMILL_LEASE_SECONDS: '1.5',
  BUCKETMILL_STALL_MS: '1500',
};

interface Expected {
  bytes: Buffer;
  records: number;
  /** The S3 requests of an undisturbed run on the mesh. */
  requests: number;
}

/** A mesh on real NATS and S3, with what each trial gives when nothing goes wrong. */
export class Arena {
  readonly #s3: S3Server;
  readonly #proxy: FaultyProxy;
  readonly #mesh: Mesh;
  readonly #expected = new Map<Trial, Expected>();

  static async open(): Promise<Arena> {
    const s3 = await S3Server.start();
    const random = new Random(0);
    const records = await crawlRecords(random, { pages: 80, holdsArchives: true });
    await s3.put('crawl/a.warc.gz', gzipEach(records));
    await s3.put('crawl/b.warc', Buffer.concat(records));
    await s3.put('gkg.csv', gkgRows(random, 1500).join('\n'));
    await s3.put('rows.jsonl', artworkRows(random, 3000).join('\n'));
    await s3.put('rows.txt', random.times(20_000, (index) => `${index} `.repeat(200)).join('\n'));
    for (const part of [1, 2, 3]) {
      const rowOf = (n: number) => ({ kind: `k${random.below(9)}`, n, x: part < 3 ? n : random.next() });
      await s3.put(`rows/part=${part}/a.jsonl`, random.times(800, (n) => JSON.stringify(rowOf(n))).join('\n'));
    }
    const proxy = await startProxy(s3.endpoint);
    const arena = new Arena(s3, proxy, await Mesh.start({ env: { AWS_ENDPOINT_URL: proxy.url, ...SETTINGS } }));
    for (const trial of TRIALS) await arena.#learn(trial);
    return arena;
  }

  private constructor(s3: S3Server, proxy: FaultyProxy, mesh: Mesh) {
    this.#s3 = s3;
    this.#proxy = proxy;
    this.#mesh = mesh;
  }

  /** Says what was wrong, if anything. The seed fixes the job, the faults and their places, though not the race between processes. */
  async run(seed: number, onFault: (name: string) => void): Promise<string | undefined> {
    const random = new Random(seed);
    const trial = random.pick(TRIALS);
    const expected = this.#expected.get(trial) as Expected;
    const plan = random.times(2 + random.below(3), () => ({
      name: random.pick(Object.keys(FAULTS)),
      at: random.below(expected.requests * 0.8),
    }));
    const key = `results/${seed}-${Date.now()}.${trial.extension}`;
    let spoiler = (): Fault | undefined => undefined;
    const spoil = (rule: typeof spoiler): void => {
      spoiler = rule;
    };
    const scene: Scene = { mesh: this.#mesh, random, jobId: await this.#submit(trial, key), undo: [], spoil };

    // A worker's request that is due a fault waits for it, so every fault lands in mid-job.
    let striking: Promise<unknown> = Promise.resolve();
    let requests = 0;
    this.#proxy.rule = async ({ path }) => {
      if (!isWorkers(path)) return spoiler();
      const due = plan.filter(({ at }) => at === requests);
      requests++;
      for (const { name } of due) {
        onFault(name);
        striking = striking.then(() => FAULTS[name]?.(scene));
      }
      if (due.length > 0) await striking.catch(() => {});
      return spoiler();
    };
    try {
      let job = await this.#mesh.ended(scene.jobId);
      // A cancelled job is about to be resumed.
      for (let tries = 0; job.state === JobState.CANCELLED && tries < plan.length; tries++)
        job = await striking.then(() => this.#mesh.ended(scene.jobId));
      if (job.state !== JobState.SUCCEEDED) return `the job is ${JobState[job.state]}: ${job.error}`;
      if (!(await this.#s3.get(key)).equals(expected.bytes)) return `${trial.analysis} gave other bytes`;
      if (Number(job.tally?.records) !== expected.records)
        return `${job.tally?.records} records, not ${expected.records}`;
    } finally {
      this.#proxy.rule = () => undefined;
      await striking.catch(() => {});
      for (const undo of scene.undo) await undo();
      for (const role of ROLES)
        await Promise.all(
          this.#mesh
            .live(role)
            .slice(1)
            .map(({ child }) => child.stop('SIGTERM')),
        );
    }
    await until('every upload to be closed', async () => (await this.#s3.openUploads()).length === 0, 20_000);
    return undefined;
  }

  async close(): Promise<void> {
    this.#proxy.stop();
    await Promise.all([this.#mesh.stop(), this.#s3.stop()]);
  }

  #submit({ analysis, input, options, splitSize = '50000' }: Trial, key: string): Promise<string> {
    this.#proxy.seen.length = 0;
    return this.#mesh.submit({
      analysis,
      inputs: [input],
      options: { ...options, 'split-size': splitSize },
      output: `s3://mill/${key}`,
    });
  }

  async #learn(trial: Trial): Promise<void> {
    const cwd = temporaryFolder();
    const flags = Object.entries(trial.options).flatMap(([name, value]) => [`--${name}`, value]);
    const output = `out.${trial.extension}`;
    await bucketmill(['run', trial.analysis, trial.input, ...flags, '-o', output, '--report', 'r.json'], {
      cwd,
      env: this.#s3.env,
    });
    await this.#mesh.ended(await this.#submit(trial, `results/${trial.analysis}.${trial.extension}`));
    const requests = this.#proxy.seen.filter(({ path }) => isWorkers(path)).length;
    this.#expected.set(trial, {
      bytes: readFileSync(`${cwd}/${output}`),
      records: JSON.parse(readFileSync(`${cwd}/r.json`, 'utf8')).records,
      requests,
    });
  }
}

/** Requests that only a task makes. Holding one of a coordinator's could hold up the fault itself. */
function isWorkers(path: string): boolean {
  return /^\/mill\/(crawl\/|gkg|rows|results\/)|\/(commits|blobs)\/(?!list).*(?<!DeleteObject)$/.test(path);
}
