import { createHash } from 'node:crypto';
import { fromJsonString, toJsonString } from '@bufbuild/protobuf';
import { MillError } from '../../lib/errors.ts';
import { type Job, type JobRecord, JobRecordSchema, JobSchema } from '../../lib/messages.ts';
import type { RunKey } from '../../lib/queue/routing.ts';
import { refuseDirectoryBucket } from '../../lib/store/address.ts';
import { notWriteOnce } from '../../lib/store/store-errors.ts';
import { locate, type S3Settings } from '../../lib/store/stores.ts';
import { collect } from '../../lib/util/async.ts';
import { WorkFolder } from './folder.ts';
import { JobFiles } from './job-files.ts';
import { isJobId } from './job-ids.ts';
import { JobIndex } from './job-index.ts';

/** The layout and messages are described in docs/architecture.md. */
export const FORMAT_VERSION = 2;
const OWN_FILES = [
  /^(bucketmill\.json$|requests\/\w{64}$|work\/bucketmill-scratch-)/,
  /^[a-z]+\/(\d{15}_|[0-9a-f]\/)?\d{8}-\d{9}-[0-9a-f]{8}/,
  /^newest\/[6-9a-f]{8}\/[6-9a-f]{9}-[0-9a-f]{8}$/,
];
const MARKER = { name: 'bucketmill.json', text: `{"formatVersion":${FORMAT_VERSION}}\n` };
const LENIENT = { ignoreUnknownFields: true };

/** What becomes of a run: its result is put in place, it is stopped, or a new run takes over. */
export type Verdict = 'publish' | 'stop' | 'replace';

/** Whether an address is one of the work store's own files. A user's may lie beside them. */
export function isWorkFile(workStore: string, url: string): boolean {
  return url.startsWith(workStore) && OWN_FILES.some((pattern) => pattern.test(url.slice(workStore.length)));
}

export function requestDigestOf(requestId: string): string {
  return createHash('sha256').update(requestId).digest('hex');
}

/** The truth about every job. Only its marker is ever rewritten: of two writers to one name, the first wins. */
export class WorkStore {
  readonly url: string;
  readonly index: JobIndex;
  readonly #root: WorkFolder;
  readonly #version: number;

  static async open(url: string, s3: S3Settings): Promise<WorkStore> {
    const root = new WorkFolder(await locate(url, { s3 }));
    refuseDirectoryBucket(root.store.root);
    const bytes = (await root.read(MARKER.name)) ?? (await root.putIfAbsent(MARKER.name, MARKER.text));
    const version = /"formatVersion": *(\d+)/.exec(bytes.toString())?.[1];
    if (!(Number(version) >= 1 && Number(version) <= FORMAT_VERSION)) {
      const problem = `the work store ${url} has format version ${version}, and this release reads 1 to ${FORMAT_VERSION}`;
      throw new MillError('failed', `${problem}; upgrade bucketmill, or pass another --work-dir`);
    }
    return new WorkStore(root, Number(version));
  }

  private constructor(root: WorkFolder, version: number) {
    this.#version = version;
    this.#root = root;
    this.url = root.store.root + root.prefix;
    this.index = new JobIndex(root.child('newest'));
  }

  /** Some S3-compatible stores ignore If-None-Match, and there a second attempt could replace the first one's commit. */
  async assertWriteOnce(): Promise<void> {
    const { store, key } = this.#root.locate(MARKER.name);
    if (await store.create(key, Buffer.from(MARKER.text))) throw notWriteOnce(this.url, 'ignores');
  }

  /** Keeps older releases out, which would misread what this one writes. The older jobs stay as they are. */
  async upgrade(): Promise<void> {
    if (this.#version === FORMAT_VERSION) return;
    const { store, key } = this.#root.locate(MARKER.name);
    const upload = await store.upload(key, { overwrite: true, owner: 'upgrade' });
    await upload.write(Buffer.from(MARKER.text));
    await upload.finish();
    await upload.commit();
  }

  files(job: Pick<JobRecord, 'id' | 'formatVersion'>): JobFiles {
    return new JobFiles(this.#root, job);
  }

  clearWork(jobId: string): Promise<void> {
    return this.files({ id: jobId, formatVersion: FORMAT_VERSION }).clear();
  }

  /** The id of the job that a request stands for: `jobId`, unless the request was seen before. */
  async jobIdFor(requestDigest: string, jobId: string): Promise<string> {
    return (await this.#root.putIfAbsent(`requests/${requestDigest}`, jobId)).toString();
  }

  requestDigests(): Promise<string[]> {
    return collect(this.#root.child('requests').names());
  }

  async readRequest(digest: string): Promise<string | undefined> {
    return (await this.#root.read(`requests/${digest}`))?.toString();
  }

  removeRequest(digest: string): Promise<void> {
    return this.#root.remove(`requests/${digest}`);
  }

  async createJob(record: JobRecord): Promise<void> {
    await this.markActive(record.id);
    await this.#root.putIfAbsent(`jobs/${record.id}.json`, toJsonString(JobRecordSchema, record));
    if (!record.trial) await this.index.add(record.id);
  }

  async readJob(jobId: string): Promise<JobRecord | undefined> {
    const bytes = isJobId(jobId) ? await this.#root.read(`jobs/${jobId}.json`) : undefined;
    return bytes && fromJsonString(JobRecordSchema, bytes.toString(), LENIENT);
  }

  async requireJob(jobId: string): Promise<JobRecord> {
    const record = await this.readJob(jobId);
    if (!record) throw new MillError('not-found', `there is no job ${JSON.stringify(jobId)} in ${this.url}`);
    return record;
  }

  /** Of every record, oldest first. */
  async jobIds(): Promise<string[]> {
    const names = await collect(this.#root.child('jobs').names());
    return names.map((name) => name.replace(/\.json$/, '')).filter(isJobId);
  }

  /** Its work files, and its result if that is kept here. */
  async clearFiles(jobId: string): Promise<void> {
    await this.clearWork(jobId);
    await this.#root.remove(`results/${jobId}`);
  }

  /**
   * The record goes before the runs, or the job would look as if it had never run. The index entry goes last,
   * and shows a removal that was cut short.
   */
  async removeJob(jobId: string): Promise<void> {
    const { requestDigest } = (await this.readJob(jobId)) ?? {};
    await this.clearFiles(jobId);
    if (requestDigest) await this.removeRequest(requestDigest);
    await this.#root.remove(`jobs/${jobId}.json`);
    await this.#root.child(`runs/${jobId}`).clear();
    await this.index.remove(jobId);
  }

  /** The job's newest run, with the job as that run left it if it has ended. */
  async latestRun(jobId: string): Promise<{ run: number; ended?: Job }> {
    const runs = this.#root.child(`runs/${jobId}`);
    const names = isJobId(jobId) ? await collect(runs.names()) : [];
    const run = Math.max(1, ...names.map((name) => Number.parseInt(name, 10) || 1));
    const bytes = names.includes(`${run}.end`) ? await runs.read(`${run}.end`) : undefined;
    return { run, ended: bytes && fromJsonString(JobSchema, bytes.toString(), LENIENT) };
  }

  async startRun({ jobId, run }: RunKey): Promise<void> {
    await this.#root.putIfAbsent(`runs/${jobId}/${run}.start`, '');
    await this.markActive(jobId);
  }

  /** Returns the verdict that counts: the run's first. */
  async decide({ jobId, run }: RunKey, verdict: Verdict): Promise<Verdict> {
    return (await this.#root.putIfAbsent(`runs/${jobId}/${run}.verdict`, verdict)).toString() as Verdict;
  }

  /** Returns the ending that counts. */
  async endRun(job: Job): Promise<Job> {
    const bytes = await this.#root.putIfAbsent(`runs/${job.id}/${job.run}.end`, toJsonString(JobSchema, job));
    return fromJsonString(JobSchema, bytes.toString(), LENIENT);
  }

  /** Jobs that are running, or whose ending has not been tidied up. */
  async activeJobIds(): Promise<string[]> {
    return (await collect(this.#root.child('active').names())).filter(isJobId);
  }

  async markActive(jobId: string): Promise<void> {
    await this.#root.putIfAbsent(`active/${jobId}`, '');
  }

  markInactive(jobId: string): Promise<void> {
    return this.#root.remove(`active/${jobId}`);
  }

  /** Moves a job from the active list to the list of those whose files will expire. */
  async retire(jobId: string, endedMs: number): Promise<void> {
    await this.#root.putIfAbsent(`ended/${String(endedMs).padStart(15, '0')}_${jobId}`, '');
    await this.markInactive(jobId);
  }

  /** Jobs retired before `cutoffMs`. `forget` takes the entry off the list. */
  async *retiredBefore(cutoffMs: number): AsyncGenerator<{ jobId: string; forget(): Promise<void> }> {
    for await (const name of this.#root.child('ended').names()) {
      const [endedMs, jobId = ''] = name.split('_');
      if (!(Number(endedMs) < cutoffMs)) return;
      if (isJobId(jobId)) yield { jobId, forget: () => this.#root.remove(`ended/${name}`) };
    }
  }
}
