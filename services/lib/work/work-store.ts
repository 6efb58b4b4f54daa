import { createHash, randomBytes } from 'node:crypto';
import { fromJsonString, toJsonString } from '@bufbuild/protobuf';
import { MillError } from '../errors.ts';
import { type Job, type JobRecord, JobRecordSchema, JobSchema } from '../messages.ts';
import { locate, type S3Settings } from '../store/stores.ts';
import { collect } from '../util/async.ts';
import { WorkFolder } from './folder.ts';
import { JobFiles } from './job-files.ts';
import type { RunKey } from './tasks.ts';

/** The layout and messages are described in docs/architecture.md. */
export const FORMAT_VERSION = 1;
const JOB_ID = /^\d{8}-\d{9}-[0-9a-f]{8}$/;
const OWN_FILE =
  /^(bucketmill\.json$|requests\/\w{64}$|work\/bucketmill-scratch-|[a-z]+\/(\d{15}_)?\d{8}-\d{9}-[0-9a-f]{8})/;
const MARKER = { name: 'bucketmill.json', text: `{"formatVersion":${FORMAT_VERSION}}\n` };
const LENIENT = { ignoreUnknownFields: true };

export type Verdict = 'publish' | 'stop';

/** Whether an address is one of the work store's own files. A user's may lie beside them. */
export function isWorkFile(workStore: string, url: string): boolean {
  return url.startsWith(workStore) && OWN_FILE.test(url.slice(workStore.length));
}

/** Sorts by time. */
export function newJobId(): string {
  const time = new Date().toISOString().replace(/\D/g, '');
  return `${time.slice(0, 8)}-${time.slice(8)}-${randomBytes(4).toString('hex')}`;
}

/** The truth about every job. Nothing in it is ever rewritten: of two writers to one name, the first wins. */
export class WorkStore {
  readonly url: string;
  readonly #root: WorkFolder;

  static async open(url: string, s3: S3Settings): Promise<WorkStore> {
    const root = new WorkFolder(await locate(url, { s3 }));
    const bytes = (await root.read(MARKER.name)) ?? (await root.settle(MARKER.name, MARKER.text));
    const version = /"formatVersion": *(\d+)/.exec(bytes.toString())?.[1];
    if (Number(version) !== FORMAT_VERSION) {
      const problem = `the work store ${url} has format version ${version}, and this release reads ${FORMAT_VERSION}`;
      throw new MillError('failed', `${problem}; upgrade bucketmill, or pass another --work-dir`);
    }
    return new WorkStore(root);
  }

  private constructor(root: WorkFolder) {
    this.#root = root;
    this.url = root.store.root + root.prefix;
  }

  /** Some S3-compatible stores ignore If-None-Match, and there a second attempt could replace the first one's commit. */
  async assertWriteOnce(): Promise<void> {
    const { store, key } = this.#root.locate(MARKER.name);
    if (!(await store.create(key, Buffer.from(MARKER.text)))) return;
    throw new MillError(
      'failed',
      `${this.url} ignores If-None-Match, so it cannot be a work store; pass another --work-dir`,
    );
  }

  files(jobId: string): JobFiles {
    return new JobFiles(this.#root.child(`work/${jobId}`), this.#root.locate(`results/${jobId}`));
  }

  /** The id of the job that a request id stands for: `jobId`, unless the request was seen before. */
  async jobIdFor(requestId: string, jobId: string): Promise<string> {
    const name = createHash('sha256').update(requestId).digest('hex');
    return (await this.#root.settle(`requests/${name}`, jobId)).toString();
  }

  async createJob(record: JobRecord): Promise<void> {
    await this.markActive(record.id);
    await this.#root.settle(`jobs/${record.id}.json`, toJsonString(JobRecordSchema, record));
  }

  async readJob(jobId: string): Promise<JobRecord | undefined> {
    const bytes = JOB_ID.test(jobId) ? await this.#root.read(`jobs/${jobId}.json`) : undefined;
    return bytes && fromJsonString(JobRecordSchema, bytes.toString(), LENIENT);
  }

  /** Up to `count` ids below `before`, newest first. */
  async jobIds(count: number, before = ''): Promise<string[]> {
    const ids: string[] = [];
    for await (const name of this.#root.child('jobs').names()) {
      const id = name.replace(/\.json$/, '');
      if (before && id >= before) break;
      if (JOB_ID.test(id) && ids.push(id) > count) ids.shift();
    }
    return ids.reverse();
  }

  /** The job's newest run, with the job as that run left it if it has ended. */
  async latestRun(jobId: string): Promise<{ run: number; ended?: Job }> {
    const runs = this.#root.child(`runs/${jobId}`);
    const names = await collect(runs.names());
    const run = Math.max(1, ...names.map((name) => Number.parseInt(name, 10) || 1));
    const bytes = names.includes(`${run}.end`) ? await runs.read(`${run}.end`) : undefined;
    return { run, ended: bytes && fromJsonString(JobSchema, bytes.toString(), LENIENT) };
  }

  async startRun({ jobId, run }: RunKey): Promise<void> {
    await this.#root.settle(`runs/${jobId}/${run}.start`, '');
    await this.markActive(jobId);
  }

  /** Decides, once, between publishing and cancelling. Returns the verdict that counts. */
  async decide({ jobId, run }: RunKey, verdict: Verdict): Promise<Verdict> {
    return (await this.#root.settle(`runs/${jobId}/${run}.verdict`, verdict)).toString() as Verdict;
  }

  /** Returns the ending that counts. */
  async endRun(job: Job): Promise<Job> {
    const bytes = await this.#root.settle(`runs/${job.id}/${job.run}.end`, toJsonString(JobSchema, job));
    return fromJsonString(JobSchema, bytes.toString(), LENIENT);
  }

  /** Jobs that are running, or whose ending has not been tidied up. */
  activeJobIds(): Promise<string[]> {
    return collect(this.#root.child('active').names());
  }

  async markActive(jobId: string): Promise<void> {
    await this.#root.settle(`active/${jobId}`, '');
  }

  /** Moves a job from the active list to the list of those whose files will expire. */
  async retire(jobId: string, endedMs: number): Promise<void> {
    await this.#root.settle(`ended/${String(endedMs).padStart(15, '0')}_${jobId}`, '');
    await this.#root.remove(`active/${jobId}`);
  }

  /** Jobs retired before `cutoffMs`. `forget` takes the entry off the list. */
  async *retiredBefore(cutoffMs: number): AsyncGenerator<{ jobId: string; forget(): Promise<void> }> {
    for await (const name of this.#root.child('ended').names()) {
      const [endedMs, jobId = ''] = name.split('_');
      if (!(Number(endedMs) < cutoffMs)) return;
      if (JOB_ID.test(jobId)) yield { jobId, forget: () => this.#root.remove(`ended/${name}`) };
    }
  }
}
