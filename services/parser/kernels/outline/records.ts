// The outline that is being made or read.

import { BLOCKS_AT, BlockSlot, ELEMENTS_AT, ElementSlot, PageSlot, Role } from './slots';

export const ELEMENT_BYTES: usize = ElementSlot.Count * 4;
export const BLOCK_BYTES: usize = BlockSlot.Count * 4;

export let outline: usize = 0;

export function useOutline(at: usize): void {
  outline = at;
}

export function get(record: usize, slot: i32): u32 {
  return load<u32>(record + slot * 4);
}

export function set(record: usize, slot: i32, value: usize): void {
  store<u32>(record + slot * 4, value);
}

export function add(record: usize, slot: i32, value: usize): void {
  store<u32>(record + slot * 4, load<u32>(record + slot * 4) + value);
}

export function elementAt(index: u32): usize {
  return outline + ELEMENTS_AT + index * ELEMENT_BYTES;
}

export function blockAt(index: u32): usize {
  return outline + BLOCKS_AT + index * BLOCK_BYTES;
}

export function elementCount(): u32 {
  return get(outline, PageSlot.Elements);
}

export function blockCount(): u32 {
  return get(outline, PageSlot.Blocks);
}

export function hintsOf(element: usize): u64 {
  return load<u64>(element, ElementSlot.Hints * 4);
}

export function blocksIn(element: usize): u32 {
  return get(element, ElementSlot.EndBlock) - get(element, ElementSlot.FirstBlock);
}

export function bytesIn(element: usize): u32 {
  return get(element, ElementSlot.TextEnd) - get(element, ElementSlot.Text);
}

/** Its text would pass for one line. */
export function isShort(element: usize): bool {
  return bytesIn(element) <= 300;
}

export function bit(index: i32): u64 {
  return (<u64>1) << index;
}

/** From 1 to 6; 0 for any other role. */
export function headingLevel(role: u32): u32 {
  return role - Role.Heading1 < 6 ? role - Role.Heading1 + 1 : 0;
}
