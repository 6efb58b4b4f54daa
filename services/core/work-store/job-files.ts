import { create, fromBinary, toBinary } from '@bufbuild/protobuf';
import { MillError } from '../../lib/errors.ts';
import {
  type Commit,
  CommitSchema,
  type Manifest,
  ManifestSchema,
  type MergePlan,
  MergePlanSchema,
} from '../../lib/messages.ts';
import type { Located, ReadRequest } from '../../lib/store/store.ts';
import type { WorkFolder } from './folder.ts';

/** `join` is for the last task, and `publish` is what it wrote. A query has its plan in another. Only format version 1 has `aggregate`. */
export type ManifestName = 'join' | 'publish' | `query-${number}` | 'aggregate';

const SHARDS = [...'0123456789abcdef'];

/**
 * One job's working files: what its attempts wrote, and which of them count. S3 limits the requests to each prefix,
 * so those of tasks are spread over shards that all jobs share.
 */
export class JobFiles {
  /** Where the result goes when the job names no output. */
  readonly result: Located;
  readonly #work: WorkFolder;
  readonly #folder: WorkFolder;
  readonly #jobId: string;
  readonly #isSharded: boolean;

  constructor(root: WorkFolder, { id, formatVersion }: { id: string; formatVersion: number }) {
    this.result = root.locate(`results/${id}`);
    this.#work = root.child('work');
    this.#folder = this.#work.child(id);
    this.#jobId = id;
    this.#isSharded = formatVersion >= 2;
  }

  get isLocal(): boolean {
    return this.result.store.root === '';
  }

  locateBlob(name: string): Located {
    return this.#folderOf(name).locate(`blobs/${name}`);
  }

  putBlob(name: string, path: string): Promise<void> {
    const { store, key } = this.locateBlob(name);
    return store.moveIn(key, path);
  }

  readBlob(name: string, request: ReadRequest): AsyncIterable<Uint8Array> {
    const { store, key } = this.locateBlob(name);
    return store.read(key, request);
  }

  removeBlobs(names: string[]): Promise<void> {
    return this.#work.store.remove(names.map((name) => this.locateBlob(name).key));
  }

  /** Returns the commit that counts: this one, or one that got there first. */
  async commit(taskId: string, commit: Commit): Promise<Commit> {
    const bytes = await this.#folderOf(taskId).putIfAbsent(`commits/${taskId}`, toBinary(CommitSchema, commit));
    return fromBinary(CommitSchema, bytes);
  }

  async readCommit(taskId: string): Promise<Commit | undefined> {
    const bytes = await this.#folderOf(taskId).read(`commits/${taskId}`);
    return bytes && fromBinary(CommitSchema, bytes);
  }

  /** Returns the plan that counts. */
  async commitMergePlan(number: number, plan: MergePlan): Promise<MergePlan> {
    const bytes = await this.#folder.putIfAbsent(`merges/${number}`, toBinary(MergePlanSchema, plan));
    return fromBinary(MergePlanSchema, bytes);
  }

  async readMergePlan(number: number): Promise<MergePlan | undefined> {
    const bytes = await this.#folder.read(`merges/${number}`);
    return bytes && fromBinary(MergePlanSchema, bytes);
  }

  /** Returns the manifest that counts. */
  async freeze(
    name: ManifestName,
    content: Partial<Pick<Manifest, 'tally' | 'outputs' | 'queryPlan'>>,
  ): Promise<Manifest> {
    const bytes = toBinary(ManifestSchema, create(ManifestSchema, content));
    return fromBinary(ManifestSchema, await this.#folder.putIfAbsent(`manifests/${name}`, bytes));
  }

  async readManifest(name: ManifestName): Promise<Manifest> {
    const bytes = await this.#folder.read(`manifests/${name}`);
    if (!bytes) throw new MillError('unavailable', `the ${name} manifest is not in the work store`);
    return fromBinary(ManifestSchema, bytes);
  }

  /** The entries of one of the job's list options, with a line feed after each. */
  async putList(number: number, entries: Buffer): Promise<void> {
    await this.#folder.putIfAbsent(`lists/${number}`, entries);
  }

  /** It is gone once the job has succeeded. */
  readList(number: number): Promise<Buffer | undefined> {
    return this.#folder.read(`lists/${number}`);
  }

  /** Written just before the result is put in place, so that its fate is known even if its publisher's is not. */
  async putReceipt(attempt: string, receipt: string): Promise<void> {
    await this.#folder.putIfAbsent(`receipts/${attempt}`, receipt);
  }

  async *receipts(): AsyncGenerator<string> {
    for await (const name of this.#folder.names({ prefix: 'receipts/' })) {
      const receipt = await this.#folder.read(name);
      if (receipt) yield receipt.toString();
    }
  }

  /** In every layout. */
  async clear(): Promise<void> {
    const shards = SHARDS.map((shard) => this.#work.child(`${shard}/${this.#jobId}`));
    await Promise.all([this.#folder, ...shards].map((folder) => folder.clear()));
  }

  /** For a name that starts with a task's id, `<stage>-<hash>`. */
  #folderOf(name: string): WorkFolder {
    return this.#isSharded ? this.#work.child(`${name[name.indexOf('-') + 1]}/${this.#jobId}`) : this.#folder;
  }
}
