import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SlowDown, Throttle } from './remote.ts';

test('concurrency backs off under SlowDown, and comes back', async () => {
  const throttle = new Throttle();
  let inFlight = 0;
  const burst = async (count, serverLimit) => {
    const seen = [];
    const request = async () => {
      const others = inFlight++;
      seen.push(inFlight);
      await nextTurn();
      inFlight--;
      if (others >= serverLimit) throw new SlowDown('slow down');
    };
    await Promise.allSettled(Array.from({ length: count }, () => throttle.run(request)));
    return Math.max(...seen.slice(count / 2));
  };
  assert.equal(await burst(100, Infinity), 100);
  assert.ok((await burst(2000, 8)) <= 12);
  assert.ok((await burst(2000, Infinity)) > 30);
});
