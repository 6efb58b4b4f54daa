import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DEFAULTS, parseSettings } from './parameters.ts';
import { judgeRoom } from './quotas.ts';

const judge = (spot, onDemand, ...settings) =>
  judgeRoom(
    { ...DEFAULTS, ...parseSettings(settings) },
    { quotas: { Spot: { vcpus: spot, used: 0 }, 'on-demand': { vcpus: onDemand, used: 0 } }, standingVcpus: 4 },
  );

test('a fleet that could run no job is refused, with the settings that would fit', () => {
  assert.throws(
    () => judge(5, 5),
    /needs 34 Spot vCPUs, and the quota in this region is 5\.\n.*\n.*\n {2}Size=small\nTo ask.*\n.*L-34B43A08 --desired-value 392$/,
  );
  assert.throws(() => judge(0, 8), /settings:\n {2}Size=small OnDemandPercent=100\nTo ask/);
  assert.throws(() => judge(5, 64), /settings:\n {2}OnDemandPercent=100\n {2}Size=small\n/);
  // A share is rounded up, so the first machine of each group is on demand.
  assert.throws(() => judge(640, 32, 'OnDemandPercent=1'), /needs 38 on-demand vCPUs/);
  assert.throws(() => judge(640, 2), /needs 4 on-demand vCPUs.*\nNothing was created or changed.\nTo ask/);
});

test('one that could not reach its caps gets a note', () => {
  assert.deepEqual(judge(392, 4), []);
  assert.match(
    judge(34, 4).join(),
    /^At its caps the fleet would have 392 Spot vCPUs, and the quota in this region is 34/,
  );
  assert.deepEqual(judge(5, 5, 'Size=small', 'MaxOthers=1'), []);
});

test('a misspelt or wrong setting is refused', () => {
  for (const [setting, message] of Object.entries({
    'Maxparsers=3': /is not a setting; .* MaxParsers/,
    MaxParsers: /write NAME=VALUE/,
    'MaxParsers=0': /a whole number from 1 to 500/,
    'ClientCidr=0.0.0.0/0': /a range of \/16 or narrower/,
    'InputBuckets=a;reboot': /names of buckets/,
    'NatsNodes=2': /must be 1 or 3/,
  }))
    assert.throws(() => parseSettings([setting]), message);
});
