import { hasCode, messageOf } from '../lib/errors.ts';
import { JobState } from '../lib/messages.ts';
import { pause } from '../lib/util/async.ts';
import type { Coordinator } from './coordinator.ts';
import type { JobRun } from './job-run.ts';
import { discardRun, tidyUp } from './tidy.ts';

const SWEEP_MS = 1500;
/** Expired files and orphaned queues are looked for once in this many sweeps, or as often as files expire. */
const HOUSEKEEPING_SWEEPS = 40;
const MAX_RUNS = 100;

export interface SweepSettings {
  /** How long the files of a failed or cancelled job, and a result with no output, are kept. */
  keepWorkMs: number;
  /** Take up every active job in the work store. An embedded run minds only its own. */
  adoptsJobs: boolean;
}

/** Does what no event will prompt: takes up orphaned jobs, rebuilds lost queues, and clears old files. */
export class Sweeper {
  readonly #coordinator: Coordinator;
  readonly #settings: SweepSettings;
  readonly #stopping = new AbortController();
  /** For each run that looked stalled last time, the version of its ledger then. */
  readonly #stalledAt = new WeakMap<JobRun, number>();

  constructor(coordinator: Coordinator, settings: SweepSettings) {
    this.#coordinator = coordinator;
    this.#settings = settings;
    void this.#loop();
  }

  stop(): void {
    this.#stopping.abort();
  }

  async #loop(): Promise<void> {
    const { signal } = this.#stopping;
    const { adoptsJobs, keepWorkMs } = this.#settings;
    const housekeepingSweeps = Math.min(HOUSEKEEPING_SWEEPS, Math.ceil(keepWorkMs / SWEEP_MS) || 1);
    for (let sweeps = 0; !signal.aborted; sweeps++) {
      await this.#attempt(async () => {
        const active = adoptsJobs ? await this.#coordinator.services.store.activeJobIds() : [];
        const jobIds = new Set([...active, ...this.#coordinator.liveJobIds()]);
        for (const jobId of jobIds) await this.#attempt(() => this.#sweepJob(jobId));
      });
      if (sweeps % housekeepingSweeps === 0) {
        await this.#attempt(() => this.#clearExpired());
        if (adoptsJobs) await this.#attempt(() => this.#discardOrphans());
      }
      await pause(SWEEP_MS, signal);
    }
  }

  async #attempt(chore: () => Promise<void>): Promise<void> {
    if (this.#stopping.signal.aborted) return;
    await chore().catch((error) => {
      // A job is marked active just before its record is written.
      if (!hasCode(error, 'not-found'))
        this.#coordinator.services.log.warn({ error: messageOf(error) }, 'sweep failed');
    });
  }

  async #sweepJob(jobId: string): Promise<void> {
    const { services } = this.#coordinator;
    const { run, ended } = await this.#coordinator.refresh(jobId);
    if (ended) return tidyUp(ended, { ...services, job: await this.#coordinator.context(jobId) });
    await run.advance();
    const { version } = run.ledger;
    if (run.isEnding || (await services.bus.tasks.backlog(run.key)) > 0) this.#stalledAt.delete(run);
    else if (this.#stalledAt.get(run) === version) await this.#rebuild(run);
    else {
      this.#stalledAt.set(run, version);
      await run.replay();
    }
  }

  /** Tasks are owed but none is queued: NATS has lost them. A new run walks the commits and redoes what is missing. */
  async #rebuild(run: JobRun): Promise<void> {
    const { store, bus, log } = this.#coordinator.services;
    const { jobId } = run.key;
    if ((await this.#coordinator.refresh(jobId)).run !== run) return;
    if (run.key.run >= MAX_RUNS)
      return run.stop(JobState.FAILED, { error: `NATS lost the job's tasks ${MAX_RUNS} times` });
    log.warn({ ...run.key }, 'rebuilding the job from the work store');
    await store.startRun({ jobId, run: run.key.run + 1 });
    run.announceOver();
    await this.#coordinator.refresh(jobId);
    await discardRun(bus, run.key);
  }

  async #clearExpired(): Promise<void> {
    const { store } = this.#coordinator.services;
    const cutoffMs = Date.now() - this.#settings.keepWorkMs;
    for await (const { jobId, forget } of store.retiredBefore(cutoffMs)) {
      const { ended } = await store.latestRun(jobId);
      // A job that was resumed has, or will get, a later entry.
      if (ended && Number(ended.endTime?.seconds) * 1000 < cutoffMs) {
        const files = store.files(jobId);
        await files.clear();
        await files.result.store.remove([files.result.key]);
      }
      await forget();
    }
  }

  /** A slow worker can queue tasks for a run after its queues were discarded. */
  async #discardOrphans(): Promise<void> {
    const { store, bus } = this.#coordinator.services;
    for (const key of await bus.tasks.runs()) {
      const { run, ended } = await store.latestRun(key.jobId);
      if (key.run < run || (ended && key.run === run)) await discardRun(bus, key);
    }
  }
}
