// The entry point of a task thread. It loads the code of a later stage only when it gets such a task.
import { workerData } from 'node:worker_threads';
import { loadAnalyses } from '../analyses/plugins.ts';
import { JobContexts } from '../core/work-store/job-context.ts';
import type { ThreadData } from '../core/worker/threads/protocol.ts';
import { serveTasks } from '../core/worker/threads/serve-tasks.ts';
import { stageOf } from '../lib/queue/routing.ts';
import { useMainThread } from '../lib/store/main-thread.ts';
import { observed } from '../lib/util/async.ts';
import { divertStandardOutput } from '../lib/util/standard-output.ts';
import { parseTask } from '../parser/parse-task.ts';

const { storage, mainThread } = workerData as ThreadData;
useMainThread(mainThread);
if (storage.plugins?.length) divertStandardOutput();

serveTasks({
  jobs: observed(loadAnalyses(storage.plugins).then((analyses) => new JobContexts(analyses, storage))),
  async perform(attempt) {
    const stage = stageOf(attempt.task.work);
    if (stage === 'parse') return parseTask(attempt);
    if (stage === 'aggregate') return (await import('../aggregator/aggregate-task.ts')).aggregateTask(attempt);
    return (await import('../publisher/shared-task.ts')).sharedTask(attempt);
  },
});
