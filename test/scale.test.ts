import assert from 'node:assert/strict';
import { test } from 'node:test';
import { roundCost, sortCost } from '../services/coordinator/trial/wave-model.ts';
import { sumOf } from '../services/lib/util/sum.ts';
import { MiB } from '../services/lib/util/units.ts';
import { simulate } from '../tools/simulation/simulate.ts';

/** The worst case: no key comes twice. */
const WORKLOAD = { partialBytes: 16 * MiB, distinctBytes: Infinity, resultShare: 0.5 };

const jobs = [];
for (const parseTasks of [1000, 10_000]) jobs.push(await simulate('backlinks', { ...WORKLOAD, parseTasks }));

test('at ten times the input, no task has much more to read, and requests and bytes grow about tenfold', () => {
  const [small, large] = jobs.map((phases) => [...phases].filter(([name]) => !['list', 'parse'].includes(name)));
  for (const kind of ['tasks', 'gets', 'puts', 'bytesRead']) {
    const growth = sumOf(large, ([, totals]) => totals[kind]) / sumOf(small, ([, totals]) => totals[kind]);
    assert.ok(growth > 5 && growth < 25, `${kind} grew ${growth} times`);
  }
  for (const [name, { maxPlainBytes, maxSlices }] of large.filter(([phase]) => phase !== 'join'))
    assert.ok(maxPlainBytes <= 512 * MiB && maxSlices <= 128, `${name}: ${maxPlainBytes} bytes in ${maxSlices} slices`);

  const all = [...jobs[1].values()];
  assert.ok(sumOf(all, ({ bytesRead }) => bytesRead) < 2 * sumOf(all, ({ bytesWritten }) => bytesWritten));
  assert.ok(jobs[1].get('join').maxSlices <= 5000, 'S3 can copy the pieces');
  assert.ok(jobs[1].get('merge 1').earlyTasks > 100, 'merges start while parsing goes on');
});

test('an estimate counts about the tasks that the planner makes, or up to twice as many', () => {
  const bytes = 10_000 * WORKLOAD.partialBytes;
  const { merges, round } = roundCost({ partials: 10_000, bytes, isAlone: false }, {});
  const sort = sortCost({ files: round.tasks, bytes: bytes * WORKLOAD.resultShare }, {});
  for (const [phase, { tasks }] of Object.entries({ 'merge 1': merges, 'round 1': round, sort })) {
    const share = tasks / jobs[1].get(phase).tasks;
    assert.ok(share > 0.7 && share <= 2, `${phase}: ${share}`);
  }
});

test('finding duplicates grows in step with the input too', async () => {
  const workload = { ...WORKLOAD, partialBytes: 2 * MiB, setAside: { rows: 9000, bytes: 30 * MiB } };
  const sizes = [];
  for (const parseTasks of [400, 4000]) {
    const phases = [...(await simulate('corpus', { ...workload, parseTasks }))].filter(([name]) =>
      /^(merge|link|sift)/.test(name),
    );
    for (const [name, { maxPlainBytes, maxSlices }] of phases)
      assert.ok(
        maxPlainBytes <= 512 * MiB && maxSlices <= 512,
        `${name}: ${maxPlainBytes} bytes in ${maxSlices} slices`,
      );
    sizes.push(['tasks', 'gets', 'bytesRead'].map((kind) => sumOf(phases, ([, totals]) => totals[kind])));
  }
  for (const [index, small] of sizes[0].entries()) assert.ok(sizes[1][index] < 25 * small, `${sizes.join(' to ')}`);
});
