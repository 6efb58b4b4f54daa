import assert from 'node:assert/strict';
import { test } from 'node:test';
import { create } from '@bufbuild/protobuf';
import { stageNamed } from '../core/job/tasks.ts';
import { RunEventSchema } from '../lib/messages.ts';
import { RunState } from './run-state.ts';
import { usageOf } from './usage.ts';

const PRICES = { priceCoreHour: 3600, priceReads: 1000, priceWrites: 2000 };

/** Each stretch is `[stage, tasks, from, to, coreSeconds, machine, worker]`, by workers of 4 cores on machines of 10. */
function usageAfter(stretches, input = 's3://crawl/') {
  const runState = new RunState();
  for (const [name, tasks, from, to, coreSeconds, machine = 'a', worker = machine] of stretches) {
    for (let task = 0; task < tasks; task++) {
      const usage = { machine, machineCores: 10, cores: 4, coreSeconds: coreSeconds / tasks, s3Reads: 2, s3Writes: 1 };
      const result = {
        taskId: name + worker + task,
        stage: stageNamed(name),
        worker: name + worker,
        startMs: from * 1000,
        endMs: to * 1000,
        usage,
      };
      const event = create(RunEventSchema, { kind: { case: 'finished', value: { result } } });
      for (const _ of ['once', 'again']) runState.apply(event);
    }
  }
  return usageOf(runState, { options: PRICES, record: { spec: { inputs: [input] } } });
}

test('services on one machine share its cores, and the cost is that of the machines and the requests', () => {
  const { coreSeconds, machineCoreSeconds, utilisation, s3Reads, dollars } = usageAfter([
    ['list', 1, 0, 2, 2],
    ['parse', 2, 1, 10, 18],
    ['parse', 2, 5, 10, 10, 'b'],
  ]);
  assert.deepEqual([coreSeconds, machineCoreSeconds, utilisation, s3Reads, dollars], [30, 60, 0.5, 10n, 80]);
});

test('parsers on one machine add their cores, up to what it has', () => {
  const held = (...workers) => usageAfter(workers.map((name) => ['parse', 1, 0, 1, 1, 'a', name])).machineCoreSeconds;
  assert.deepEqual([held('x'), held('x', 'y'), held('x', 'y', 'z')], [4, 8, 10]);
});

test('the advice names what held the job back', () => {
  const CASES = [
    [/add parsers, up to 40 cores/, ['list', 1, 0, 1, 1], ['parse', 40, 1, 101, 390]],
    [/cores are only 10% busy; the network, or other work/, ['list', 1, 0, 1, 1], ['parse', 40, 1, 101, 40]],
    [/only 1 task for 4 cores/, ['parse', 1, 1, 101, 100]],
    [/add listers/, ['list', 9, 0, 100, 5], ['parse', 40, 1, 103, 40]],
    [/add aggregators, for up to 8 tasks/, ['parse', 40, 0, 10, 40], ['aggregate', 8, 10, 90, 200]],
    [/add publishers, for up to 9 tasks/, ['parse', 40, 0, 10, 40], ['publish', 9, 10, 90, 80]],
    [/takes longest, in one task/, ['parse', 40, 0, 10, 40], ['publish', 1, 10, 90, 80]],
    [/^$/, ['parse', 4, 0, 1, 4]],
  ];
  for (const [advice, ...stretches] of CASES) assert.match(usageAfter(stretches).advice, advice);
});

test('idle cores get no advice when the input is a local file', () => {
  assert.equal(usageAfter([['parse', 40, 1, 101, 40]], '/data/a.warc.gz').advice, '');
});
