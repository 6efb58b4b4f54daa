import assert from 'node:assert/strict';
import { test } from 'node:test';
import { create } from '@bufbuild/protobuf';
import { describeProgress } from '../services/cli/display/progress.ts';
import { jobView } from '../services/coordinator/page/job-view.ts';
import { RunState } from '../services/coordinator/run-state.ts';
import { JobSchema, JobState, RunEventSchema, Stage } from '../services/lib/messages.ts';

test('a job says when it has waited a minute for a worker, whether none came or the last one went', (t) => {
  let nowMs = 1e12;
  t.mock.method(Date, 'now', () => nowMs);
  const state = new RunState();
  const apply = (name, value) => state.apply(create(RunEventSchema, { kind: { case: name, value } }));
  const after = (seconds) => {
    nowMs += seconds * 1000;
    return create(JobSchema, { state: JobState.RUNNING, stages: state.progress() });
  };
  assert.equal(describeProgress(after(600)), 'listing');
  apply('planned', { stage: Stage.AGGREGATE, taskIds: ['a', 'b'] });
  assert.doesNotMatch(describeProgress(after(59)), /waiting/);
  const waiting = after(131);
  assert.equal(describeProgress(waiting), 'waiting 3 min 10 s for an aggregator');
  assert.match(
    JSON.stringify(jobView(waiting, {}).body),
    /The job is waiting 3 min 10 s for an aggregator.*Check that an aggregator is running/,
  );

  apply('pulse', { stage: Stage.AGGREGATE, taskId: 'a' });
  assert.deepEqual(
    after(2).stages.map(({ waitingSeconds }) => waitingSeconds),
    [0, 0, 0, 0],
  );
  assert.equal(describeProgress(after(70)), 'waiting 1 min 12 s for an aggregator');
  for (const taskId of ['a', 'b']) apply('finished', { result: { stage: Stage.AGGREGATE, taskId } });
  assert.doesNotMatch(describeProgress(after(600)), /waiting/);
});
