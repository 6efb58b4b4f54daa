import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Timeline } from './timeline.ts';

test('of 400,000 tasks it keeps a few from all through the stage, with the slowest and the retried', () => {
  const timeline = new Timeline();
  for (let task = 0; task < 400_000; task++) {
    const endMs = task + (task === 123_457 ? 9000 : 10);
    timeline.add({ startMs: task, endMs, usage: { retries: task === 333_333 ? 2 : 0 } });
  }
  const starts = timeline.spans().map(({ startMs }) => startMs);
  assert.ok(starts.length <= 150 && starts.includes(123_457) && starts.includes(333_333));
  assert.equal(new Set(starts.map((ms) => Math.floor(ms / 10_000))).size, 40);
});
