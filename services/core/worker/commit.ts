import { create } from '@bufbuild/protobuf';
import { type Commit, CommitSchema, type Task, type Work } from '../../lib/messages.ts';
import { stageOf } from '../../lib/queue/routing.ts';
import { phaseOf, stageNamed, taskIdOf } from '../job/tasks.ts';
import type { JobFiles } from '../work-store/job-files.ts';
import type { Outcome } from './handler.ts';

function refOf(work: Work) {
  const guessesStart = work.kind.case === 'parse' && work.kind.value.split?.isExact === false;
  return { id: taskIdOf(work), stage: stageNamed(stageOf(work)), guessesStart };
}

/** Returns the commit that counts. If that is another attempt's, this one's blobs are removed. */
export async function commitOutcome(
  files: JobFiles,
  { spawned = [], ...found }: Outcome,
  { task, name, worker, startMs }: { task: Task; name: string; worker: string; startMs: number },
): Promise<Commit> {
  const result = {
    ...found,
    taskId: task.id,
    stage: stageNamed(stageOf(task.work)),
    phase: phaseOf(task.work),
    attempt: name,
    worker,
    spawned: spawned.map(refOf),
    startMs,
    endMs: Date.now(),
  };
  const commit = await files.commit(task.id, create(CommitSchema, { result, spawned }));
  if (commit.result?.attempt !== name) await files.removeBlobs(found.blobs?.map((blob) => blob.name) ?? []);
  return commit;
}
