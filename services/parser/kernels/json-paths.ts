// The paths to extract from JSON, as a tree of int32. A node is the number of its entries, and then the entries.
// TypeScript imports this file too.

/** Where the name is, in lower case; its length; and the node for what is wanted of its value, or 0 for all of it. */
export const ENTRY_BYTES = 12;
