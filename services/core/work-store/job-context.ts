import { hasCode, MillError } from '../../lib/errors.ts';
import type { JobRecord, Output } from '../../lib/messages.ts';
import type { Policy } from '../../lib/store/policy.ts';
import type { Located, Traffic } from '../../lib/store/store.ts';
import { locate, type S3Settings } from '../../lib/store/stores.ts';
import { Cache } from '../../lib/util/cache.ts';
import type { Analysis } from '../analysis/analysis.ts';
import { type CommonOptions, jobOptionsOf } from '../job/common-options.ts';
import { inputAccess, type JobPlan, outputSettings, planJob, type Spec } from '../job/job-plan.ts';
import { isSet, type Lists, listOf } from '../job/list-files.ts';
import { markerUrlOf, outputsNamedBy, outputsOf } from '../job/stored-outputs.ts';
import type { JobFiles } from './job-files.ts';
import { WorkStore } from './work-store.ts';

/** What the operator, not the job, decides. Plain data, so that threads can be given it. */
export interface StorageSettings {
  /** The files and folders of the installed plugins. */
  plugins?: string[];
  workS3: S3Settings;
}

interface JobAccess {
  record: JobRecord;
  files: JobFiles;
  locateInput(url: string, traffic?: Traffic): Promise<Located>;
  locateOutput(url: string, traffic?: Traffic): Promise<Located>;
}

/** A job as a service that works on it sees it. */
export interface JobContext extends JobPlan, JobAccess {}

/** What a job's record says. That is enough to show, stop and tidy it, whatever has become of its plugins. */
export interface StoredJob extends JobAccess {
  options: CommonOptions;
  outputs: Output[];
  /** The file whose presence says that the job's result is there. A folder with no index has none. */
  locateResult(traffic?: Traffic): Promise<Located | undefined>;
  /** Throws if a plugin of the job is missing or has changed. */
  context(): JobContext;
}

export interface JobAddress {
  workStore: string;
  jobId: string;
}

/** Loads jobs from work stores, and remembers the recent ones. */
export class JobContexts {
  readonly #analyses: readonly Analysis[];
  readonly #settings: StorageSettings;
  readonly #stores = new Cache<string, Promise<WorkStore>>(8);
  readonly #jobs = new Cache<string, Promise<StoredJob>>(256);

  constructor(analyses: readonly Analysis[], settings: StorageSettings) {
    this.#analyses = analyses;
    this.#settings = settings;
  }

  workStore(url: string): Promise<WorkStore> {
    return this.#stores.get(url, () => WorkStore.open(url, this.#settings.workS3));
  }

  async load(address: JobAddress): Promise<JobContext> {
    return (await this.stored(address)).context();
  }

  stored({ workStore, jobId }: JobAddress): Promise<StoredJob> {
    return this.#jobs.get(workStore + jobId, async () => {
      const store = await this.workStore(workStore);
      const record = await store.requireJob(jobId);
      const files = store.files(record);
      const lists = record.lists.map(async (option, number) =>
        listOf(option, isSet(option) ? undefined : await files.readList(number)),
      );
      return this.#open(record, files, await Promise.all(lists));
    });
  }

  #open(record: JobRecord, files: JobFiles, lists: Lists): StoredJob {
    const spec = record.spec as Spec;
    const options = jobOptionsOf(spec.options, (flag) => `spec.options.${flag}`);
    const access = { record, files, ...locatorsFor(options, record.policy) };
    const outputs = record.outputs.length > 0 ? record.outputs : this.#outputsOfOlder(record);
    let context: JobContext | undefined;
    return {
      ...access,
      options,
      outputs,
      async locateResult(traffic) {
        const url = markerUrlOf(outputs[0] as Output);
        if (url === undefined) return undefined;
        return url ? access.locateOutput(url, traffic) : files.result;
      },
      context: () => {
        this.#checkPlugins(record);
        if (context) return context;
        const lost = lists.find((list) => !isSet(list) && list.entries === undefined);
        if (lost) throw new MillError('failed', `the entries of --${lost.flag} are no longer in the work store`);
        const plan = planJob(spec, this.#analyses, record.findings, lists);
        context = { ...plan, record, files, ...locatorsFor(plan.options, record.policy) };
        return context;
      },
    };
  }

  #outputsOfOlder({ spec, findings }: JobRecord): Output[] {
    try {
      return outputsOf(planJob(spec as Spec, this.#analyses, findings));
    } catch (error) {
      if (!hasCode(error, 'usage')) throw error;
      return outputsNamedBy(spec as Spec);
    }
  }

  /** Parts of one result from two versions of a plugin would be nobody's answer. */
  #checkPlugins({ id, pluginVersions }: JobRecord): void {
    for (const [name, version] of Object.entries(pluginVersions)) {
      const here = this.#analyses.find((analysis) => analysis.name === name);
      if (here?.version === version) continue;
      const problem = here ? 'has changed since the job began' : 'is not installed here';
      throw new MillError(
        'failed',
        `the plugin ${name} of job ${id} ${problem}; give every service the same --plugins`,
      );
    }
  }
}

export function locatorsFor(options: CommonOptions, policy?: Policy): Pick<JobAccess, 'locateInput' | 'locateOutput'> {
  return {
    locateInput: (url, traffic) =>
      locate(url, { ...traffic, ...inputAccess(options), guard: policy && { policy, access: 'read' } }),
    locateOutput: (url, traffic) =>
      locate(url, { ...traffic, s3: outputSettings(options), guard: policy && { policy, access: 'write' } }),
  };
}
