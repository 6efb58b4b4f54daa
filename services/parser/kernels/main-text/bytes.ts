// Writes a block's features, each scaled to a byte.

import { outline } from '../outline/records';
import { TILE_BLOCKS, TILE_BYTES, TILES_AT } from '../outline/slots';

let first: usize = 0;
let next: usize = 0;

export function tileOf(block: u32): usize {
  return outline + TILES_AT + (block / TILE_BLOCKS) * TILE_BYTES;
}

export function startFeatures(block: u32, feature: u32): void {
  first = tileOf(block) + (block % TILE_BLOCKS);
  next = first + feature * TILE_BLOCKS;
}

/** The number of the next feature. */
export function featureCount(): u32 {
  return <u32>(next - first) / TILE_BLOCKS;
}

export function put(value: u32): void {
  store<u8>(next, min<u32>(value, 255));
  next += TILE_BLOCKS;
}

/** `count` is a multiple of 4. */
export function putBytes(from: usize, count: usize): void {
  let to = next;
  for (let at = from; at < from + count; at += 4, to += 4 * TILE_BLOCKS) {
    const four = load<u32>(at);
    store<u8>(to, four);
    store<u8>(to, four >> 8, TILE_BLOCKS);
    store<u8>(to, four >> 16, 2 * TILE_BLOCKS);
    store<u8>(to, four >> 24, 3 * TILE_BLOCKS);
  }
  next = to;
}

/** About 8 for each doubling. */
export function logOf(count: u32): u32 {
  return (reinterpret<u32>(<f32>(<i32>count + 1)) >> 20) - (127 << 3);
}

/** The same for a distance, with 128 as none. */
export function signedLogOf(distance: i32): u32 {
  return distance < 0 ? 128 - (logOf(-distance) >> 1) : 128 + (logOf(distance) >> 1);
}

/** From 0 to 255. */
export function shareOf(part: u32, whole: u32): u32 {
  return part >= whole ? (whole === 0 ? 0 : 255) : <u32>((<u64>part * 255) / whole);
}
