// The coordinator's scaler and the template's groups and alarm, on a model of Auto Scaling and a clock that is wound on.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { groupOf } from '../services/coordinator/scaling/auto-scaling.ts';
import { Scaler } from '../services/coordinator/scaling/scaler.ts';
import { latestFailure } from '../services/core/fleet-groups.ts';
import { STAGE_NAMES, WORKER_ROLES } from '../services/lib/queue/routing.ts';
import { silentLog } from '../services/lib/telemetry/log.ts';
import { Random } from '../tools/samples/random.ts';
import { ModelGroups, OVER_QUOTA } from './support/auto-scaling.ts';
import { propertiesOf } from './support/stack.ts';

const STEPS_PER_MINUTE = 6;
const BOOT_MINUTES = 3;
/** CloudWatch sees a point late, so the newest minutes of an alarm's window are always missing. */
const METRIC_DELAY_MINUTES = 2;

/**
 * One stage, every 10 s. `arrivals` gives, by minute, a `count` of tasks that each take a machine `minutes`. `isDown` says
 * when there is no coordinator; a new one then starts with no memory. An alarm acts on every minute that it lasts.
 */
async function simulate(
  t,
  { stage = 'parse', known, arrivals, minutes = 240, spotVcpus = Infinity, lossChance = 0, isDown, boots = true },
) {
  let minute = 0;
  t.mock.timers.enable({ apis: ['Date'] });
  const random = new Random(1);
  const queue = [];
  const interrupted = [];
  const model = new ModelGroups({
    onLaunch: (machine) =>
      Object.assign(machine, { readyAt: boots ? minute + BOOT_MINUTES : Infinity, bornAt: minute }),
    onEnd(machine, why) {
      if (!machine.task) return;
      interrupted.push(why);
      queue.unshift(machine.task.minutes);
    },
  });
  const parameters = { Release: 'a', Zones: 'a,b,c', ...known };
  model.apply(parameters);
  model.spotVcpus = spotVcpus;
  const groups = {
    describe: async () => model.describe().flatMap(groupOf),
    setDesired: async ({ name }, count) => model.setDesired(name, count),
    terminate: async (id) => model.terminate(id, { decrements: true }),
    stopRebalancing: async ({ name }) => model.groups.get(name).suspended.push('AZRebalance'),
    launchFailure: async ({ name }) => latestFailure(model.groups.get(name).activities),
  };
  const group = [...model.groups.values()].find(({ role }) => role === WORKER_ROLES[stage] || role === 'worker');
  const alarm = propertiesOf('NobodyScales', parameters);
  const only = (value) => Object.fromEntries(STAGE_NAMES.map((name) => [name, name === stage ? value : 0]));
  const history = [];
  const scaledAt = [];
  let scaler;
  let attendedAt = 0;

  function work(machine) {
    for (let left = 1 / STEPS_PER_MINUTE; left > 0 && (machine.task || queue.length > 0); ) {
      machine.task ??= { minutes: queue.pop(), spent: 0 };
      const spent = Math.min(left, machine.task.minutes - machine.task.spent);
      machine.task.spent += spent;
      left -= spent;
      attendedAt = minute;
      if (machine.task.spent < machine.task.minutes - 1e-9) return;
      machine.task = undefined;
      scaler?.noteBusy(`${machine.id}-1`);
    }
  }

  for (let step = 0; step < minutes * STEPS_PER_MINUTE; step++) {
    minute = step / STEPS_PER_MINUTE;
    t.mock.timers.setTime(1e12 + Math.round(minute * 60_000));
    if (queue.length === 0) attendedAt = minute;
    for (const { count, minutes: each } of [arrivals[minute] ?? []].flat())
      for (let task = 0; task < count; task++) queue.push(each);
    for (const machine of group.machines) {
      const hasFailed = !boots && minute - machine.bornAt >= BOOT_MINUTES;
      if (hasFailed || random.chance(lossChance / STEPS_PER_MINUTE)) model.end(machine, 'lost');
      else if (minute >= machine.readyAt && !isDown?.(minute)) work(machine);
    }
    const busyWorkers = group.machines.filter(({ task }) => task).map(({ id }) => `${id}-1`);
    const backlog = queue.length + busyWorkers.length;
    scaler = isDown?.(minute) ? undefined : (scaler ?? new Scaler(groups, { idleMs: 300_000, log: silentLog }));
    await scaler?.scale(() => ({
      backlog: only(backlog),
      waitingMs: only((minute - attendedAt) * 60_000),
      busyWorkers,
    }));
    if (scaler) scaledAt.push(minute);
    const newestSeen = scaledAt.findLast((at) => at <= minute - METRIC_DELAY_MINUTES) ?? -1;
    if (
      Number.isInteger(minute) &&
      alarm.TreatMissingData === 'breaching' &&
      minute - newestSeen > alarm.EvaluationPeriods
    ) {
      for (const policy of alarm.AlarmActions.map((name) => propertiesOf(name, parameters)))
        model.setDesired(policy.AutoScalingGroupName, policy.ScalingAdjustment);
    }
    model.reconcile();
    history.push({ minute, backlog, machines: group.machines.length, cause: scaler?.whyNoWorker(stage) });
  }
  t.mock.timers.reset();
  const endOf = (holds) => Math.round((history.findLast(holds)?.minute ?? 0) + 1 / STEPS_PER_MINUTE);
  return {
    max: group.max,
    interrupted,
    at: (time) => history[time * STEPS_PER_MINUTE],
    peak: Math.max(...history.map(({ machines }) => machines)),
    doneAt: endOf(({ backlog }) => backlog > 0),
    goneAt: endOf(({ machines }) => machines > 0),
  };
}

test('one task starts one machine from none, which goes five minutes after it', async (t) => {
  for (const [stage, known] of [...STAGE_NAMES.map((name) => [name]), ['aggregate', { Size: 'small' }]]) {
    const { peak, doneAt, goneAt } = await simulate(t, {
      stage,
      known,
      arrivals: { 30: { count: 1, minutes: 1 } },
      minutes: 60,
    });
    assert.deepEqual([peak, doneAt, goneAt], [1, 34, 39], stage);
  }
  assert.equal((await simulate(t, { arrivals: {}, minutes: 60 })).peak, 0);
});

test('parsers follow the backlog at once, up to their cap, through Spot losses, and back to none', async (t) => {
  const medium = await simulate(t, { arrivals: { 0: { count: 3000, minutes: 1 / 200 } }, minutes: 20 });
  assert.deepEqual([medium.at(0).machines, medium.peak, medium.doneAt, medium.goneAt], [8, 8, 5, 10]);
  const large = await simulate(t, {
    arrivals: { 0: { count: 400_000, minutes: 1 / 200 } },
    minutes: 130,
    lossChance: 0.01,
  });
  assert.deepEqual([large.at(0).machines, large.peak], [large.max, large.max]);
  assert.ok(
    large.doneAt < (400_000 / 200 / large.max) * 1.1 && large.goneAt - large.doneAt <= 10,
    JSON.stringify(large),
  );
});

test('machines that hold long tasks outlast scale-in, uneven zones, a full quota and a change of coordinator', async (t) => {
  // The oldest machines take the long tasks, and Auto Scaling would choose just those.
  const arrivals = {
    0: [
      { count: 1500, minutes: 0.02 },
      { count: 3, minutes: 90 },
    ],
  };
  for (const more of [{}, { spotVcpus: 5 * 8 }, { isDown: (minute) => minute > 12 && minute < 20 }]) {
    const run = await simulate(t, { stage: 'publish', known: { MaxOthers: 12 }, arrivals, minutes: 120, ...more });
    assert.deepEqual([run.peak > 3, run.at(60).machines, run.interrupted, run.goneAt - run.doneAt], [true, 3, [], 5]);
  }
});

test('small jobs that come every few minutes keep their machine', async (t) => {
  const arrivals = Object.fromEntries([0, 4, 8, 12, 16].map((minute) => [minute, { count: 1, minutes: 0.01 }]));
  const { at, goneAt } = await simulate(t, { arrivals, minutes: 30 });
  assert.deepEqual([at(8).backlog, at(12).backlog, at(16).backlog, goneAt], [0, 0, 0, 21]);
});

test("a launch that fails gives Auto Scaling's reason", async (t) => {
  const { at, peak } = await simulate(t, { arrivals: { 0: { count: 1, minutes: 1 } }, minutes: 5, spotVcpus: 5 });
  assert.deepEqual([peak, at(1).cause], [0, OVER_QUOTA]);
});

test('machines that never boot are soon tried one at a time', async (t) => {
  const { at } = await simulate(t, { arrivals: { 0: { count: 100_000, minutes: 1 } }, minutes: 60, boots: false });
  assert.deepEqual([at(10).machines, at(16).machines, at(59).machines], [20, 1, 1]);
});

test('the alarm empties a fleet whose coordinator has gone for good, and lets a later one fill it', async (t) => {
  const arrivals = { 0: { count: 400_000, minutes: 1 / 200 } };
  const { at } = await simulate(t, { arrivals, minutes: 70, isDown: (minute) => minute >= 20 && minute < 60 });
  assert.deepEqual(
    [39, 41, 59, 63, 69].map((minute) => at(minute).machines),
    // After so long a wait, one machine has to take a task before the others start.
    [20, 0, 0, 1, 20],
  );
});
