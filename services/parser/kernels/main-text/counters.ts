// Counts and sums by a hashed key, for one page.

import { outline } from '../outline/records';
import { COUNTER_BYTES, COUNTERS_AT } from '../outline/slots';

export enum CounterSlot {
  Key,
  Count,
  Size,
  Mass,
}

/** Past this many, a key shares another's counter, so that no page can make a search long. */
const MAX_PROBES = 16;
let bits: u32 = 0;

export function resetCounters(keys: u32): void {
  bits = 33 - clz(keys | 8);
  memory.fill(outline + COUNTERS_AT, 0, COUNTER_BYTES << bits);
}

export function counterOf(key: u32): usize {
  let index = (key * 0x9e3779b1) >> (32 - bits);
  const counters = outline + COUNTERS_AT;
  for (let probe = 1; probe < MAX_PROBES; probe++) {
    const known = load<u32>(counters + index * COUNTER_BYTES);
    if (known === 0 || known === (key | 1)) break;
    index = (index + 1) & ((1 << bits) - 1);
  }
  store<u32>(counters + index * COUNTER_BYTES, key | 1);
  return counters + index * COUNTER_BYTES;
}

export function mixed(first: u32, second: u32): u32 {
  return <u32>(((((<u64>first) << 32) | second) * 0x9e3779b97f4a7c15) >> 32) ^ rotl(first, 13);
}
