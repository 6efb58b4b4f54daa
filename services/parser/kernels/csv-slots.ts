// TypeScript imports this file too.

/** What `projectCells` is told of a file, as int32. */
export enum CellPlan {
  Delimiter,
  Width,
  /** An entry for each. */
  Columns,
}

/**
 * The address and length of what goes before the cell in JSON, with 0 for a column that is not wanted; then the length
 * and the first byte of its name in the header.
 */
export const CELL_ENTRY_BYTES = 16;
