// Shared with TypeScript: what the tag scanner writes, as int32 slots. A value's end is in the slot after its start.

/** What a walk over a page's tags notes. */
export enum Scan {
  Links,
  /** In LinkSlots too: `src` as Href, and `alt` as Rel. */
  Images,
  /** The start and end of each start tag's name. */
  Tags,
  Text,
}

/** Once for the page. A start of 0 means that there is none. */
export enum PageSlot {
  BaseHref = 0,
  /** From `<meta charset>`, or the rest of an http-equiv's content after `charset=`. */
  Charset = 2,
  Count = 4,
}

/** Then these for each link. */
export enum LinkSlot {
  Href = 0,
  Rel = 2,
  /** Its anchor text starts where the previous link's ends. */
  TextEnd = 4,
  Shape = 5,
  Host = 6,
  Count = 8,
}

/** What can be said of an href without a URL parser. 0 is nothing. */
export enum Shape {
  /** Stays on the base's host. */
  Relative = 1,
  /** Starts with one slash. */
  Rooted = 2,
  /** Starts with `http://`, `https://` or `//`, and a host that a URL parser would leave as it is. */
  Hosted = 4,
  /** A URL parser would leave the rest as it is too. */
  Plain = 8,
  /** Plain once each `&amp;` is made `&`. */
  Ampersands = 16,
}

/** Separates runs of anchor text that had a tag between them, so that no character reference spans one. */
export const TEXT_BREAK = 0;
