// Shared with TypeScript.

/**
 * A forest is a run of uint16s: its number of trees, and then each tree. A tree is its scale, its number of
 * splits, and its splits, each after those below it. Logits are in these units.
 */
export const UNITS_IN_LOGIT = 1024;
export const MAX_SPLITS = 63;

export enum SplitSlot {
  Feature,
  /** A block goes left if its feature is at most this. */
  Threshold,
  /** Under 256: a leaf, whose value is this as an int8, times the scale. Otherwise 256 more than a split's number. */
  Left,
  Right,
  Count,
}
