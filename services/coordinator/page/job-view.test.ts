import assert from 'node:assert/strict';
import { test } from 'node:test';
import { create } from '@bufbuild/protobuf';
import { JobSchema, JobState, Stage } from '../../lib/messages.ts';
import { jobView } from './job-view.ts';

test('a stage is marked as the bottleneck only where there is advice, and more machines could help', () => {
  const isMarked = (state, advice) => {
    const job = create(JobSchema, {
      state,
      stages: [{ stage: Stage.PARSE }],
      usage: { bottleneck: Stage.PARSE, advice },
    });
    return JSON.stringify(jobView(job, {}).body).includes('bottleneck');
  };
  const states = [JobState.RUNNING, JobState.SUCCEEDED, JobState.FAILED, JobState.CANCELLED];
  assert.deepEqual(
    states.map((state) => isMarked(state, 'Add parsers.')),
    [true, true, false, false],
  );
  assert.equal(isMarked(JobState.SUCCEEDED, ''), false);
});
