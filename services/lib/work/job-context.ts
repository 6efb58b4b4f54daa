import type { Analysis } from '../analysis/analysis.ts';
import { inputSettings, type JobPlan, outputSettings, planJob, type Spec } from '../analysis/job-plan.ts';
import { MillError } from '../errors.ts';
import type { JobRecord } from '../messages.ts';
import type { Policy } from '../store/policy.ts';
import type { Located, Traffic } from '../store/store.ts';
import { locate, type S3Settings } from '../store/stores.ts';
import { Cache } from '../util/cache.ts';
import type { JobFiles } from './job-files.ts';
import { WorkStore } from './work-store.ts';

/** What the operator, not the job, decides. Plain data, so that threads can be given it. */
export interface StorageSettings {
  /** The files and folders of the installed plugins. */
  plugins?: string[];
  workS3: S3Settings;
}

/** A job as a service sees it. */
export interface JobContext extends JobPlan {
  record: JobRecord;
  files: JobFiles;
  locateInput(url: string, traffic?: Traffic): Promise<Located>;
  locateOutput(url: string, traffic?: Traffic): Promise<Located>;
}

/** Loads jobs from work stores, and remembers the recent ones. */
export class JobContexts {
  readonly #analyses: readonly Analysis[];
  readonly #settings: StorageSettings;
  readonly #stores = new Cache<string, Promise<WorkStore>>(8);
  readonly #jobs = new Cache<string, Promise<JobContext>>(256);

  constructor(analyses: readonly Analysis[], settings: StorageSettings) {
    this.#analyses = analyses;
    this.#settings = settings;
  }

  workStore(url: string): Promise<WorkStore> {
    return this.#stores.get(url, () => WorkStore.open(url, this.#settings.workS3));
  }

  load({ workStore, jobId }: { workStore: string; jobId: string }): Promise<JobContext> {
    return this.#jobs.get(workStore + jobId, async () => {
      const store = await this.workStore(workStore);
      const record = await store.readJob(jobId);
      if (!record) throw new MillError('not-found', `there is no job ${JSON.stringify(jobId)} in ${workStore}`);
      this.#checkPlugins(record);
      const plan = planJob(record.spec as Spec, this.#analyses, record.findings);
      return { ...plan, ...accessFor(plan, record.policy), record, files: store.files(jobId) };
    });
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

function accessFor({ options }: JobPlan, policy?: Policy): Pick<JobContext, 'locateInput' | 'locateOutput'> {
  return {
    locateInput: (url, traffic) =>
      locate(url, { ...traffic, s3: inputSettings(options), guard: policy && { policy, access: 'read' } }),
    locateOutput: (url, traffic) =>
      locate(url, { ...traffic, s3: outputSettings(options), guard: policy && { policy, access: 'write' } }),
  };
}
