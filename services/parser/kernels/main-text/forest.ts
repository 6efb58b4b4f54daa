// Runs gradient-boosted trees over a tile of blocks at a time. No branch depends on a block: every split is worked
// out for all of them, from the leaves up. The arithmetic is in integers, so every machine gets the same scores.

import { blockAt, blockCount, set } from '../outline/records';
import { BlockSlot, TILE_BLOCKS } from '../outline/slots';
import { tileOf } from './bytes';
import { MAX_SPLITS, SplitSlot, UNITS_IN_LOGIT } from './forest-slots';

/** A tile's worth of each leaf value, and then of each split's result. */
const values = memory.data((256 + MAX_SPLITS) * TILE_BLOCKS, 16);
const logits = memory.data(TILE_BLOCKS * 2, 16);
for (let leaf = 0; leaf < 256; leaf++) memory.fill(values + leaf * TILE_BLOCKS, <u8>leaf, TILE_BLOCKS);

/** Sets each block's Score. */
export function scoreBlocks(forest: usize): void {
  for (let first: u32 = 0; first < blockCount(); first += TILE_BLOCKS) {
    for (let part = 0; part < TILE_BLOCKS * 2; part += 16) v128.store(logits + part, i8x16.splat(0));
    let tree = forest + 2;
    for (let left = load<u16>(forest); left > 0; left--) tree = inline.always(addTree(tree, tileOf(first)));
    for (let index = first; index < min(first + TILE_BLOCKS, blockCount()); index++)
      set(blockAt(index), BlockSlot.Score, scoreOf(load<i16>(logits + (index - first) * 2)));
  }
}

function scoreOf(logit: i32): u32 {
  return <u32>(255.5 / (1 + Mathf.exp(<f32>-logit / <f32>UNITS_IN_LOGIT)));
}

function choose(feature: usize, threshold: v128, left: usize, right: usize): v128 {
  return v128.bitselect(v128.load(left), v128.load(right), i8x16.le_u(v128.load(feature), threshold));
}

/** Returns the next tree. */
function addTree(tree: usize, tile: usize): usize {
  const end = tree + 4 + <usize>load<u16>(tree, 2) * SplitSlot.Count * 2;
  let result = values + 255 * TILE_BLOCKS;
  for (let split = tree + 4; split < end; split += SplitSlot.Count * 2) {
    const feature = tile + <usize>load<u16>(split, SplitSlot.Feature * 2) * TILE_BLOCKS;
    const threshold = v128.load8_splat(split, SplitSlot.Threshold * 2);
    const left = values + <usize>load<u16>(split, SplitSlot.Left * 2) * TILE_BLOCKS;
    const right = values + <usize>load<u16>(split, SplitSlot.Right * 2) * TILE_BLOCKS;
    result += TILE_BLOCKS;
    v128.store(result, inline.always(choose(feature, threshold, left, right)));
    v128.store(result, inline.always(choose(feature + 16, threshold, left + 16, right + 16)), 16);
    v128.store(result, inline.always(choose(feature + 32, threshold, left + 32, right + 32)), 32);
    v128.store(result, inline.always(choose(feature + 48, threshold, left + 48, right + 48)), 48);
  }
  const scale = v128.load16_splat(tree);
  for (let part: usize = 0; part < <usize>TILE_BLOCKS; part += 8) {
    const sum = i16x8.add_sat_s(v128.load(logits + part * 2), i16x8.mul(v128.load8x8_s(result + part), scale));
    v128.store(logits + part * 2, sum);
  }
  return end;
}
