// Shared with TypeScript: what the head readers write, as int32 slots. Positions are relative to the
// record's first byte, and a value's end is in the slot after its start.

export enum Slot {
  /** A float64, in two slots. */
  BlockLength = 0,
  BlockStart = 2,
  /** A RecordKind. */
  Kind = 3,
  Type = 4,
  Url = 6,
  Date = 8,
  OwnType = 10,
  /** 0 when the block is no HTTP response, and -1 when its status is no number. */
  Status = 12,
  BodyStart = 13,
  ContentType = 14,
  ContentEncoding = 16,
  TransferEncoding = 18,
  IsHtml = 20,
  ContentLength = 22,
  Truncated = 24,
  SegmentNumber = 26,
  Count = 28,
}

export enum RecordKind {
  Other,
  Response,
  Revisit,
  Request,
  Metadata,
  Warcinfo,
  Resource,
  Conversion,
  Continuation,
}

export enum HeadStatus {
  Valid,
  NotWarc,
  /** The bytes ran out. */
  Incomplete,
  NoLength,
  /** Another record begins inside this one's head. */
  Interrupted,
  TooLong,
}

export enum MemberEnd {
  Doubt = -1,
  NeedMore = -2,
}

/** Of a WARC head, and of an HTTP head. */
export const MAX_HEAD_BYTES = 256 * 1024;

/** Deflate never makes data more than a sixteenth longer. This much more is for the gzip header. */
export const MEMBER_SLACK_BYTES = 1024;
/** Of `application/json`. */
export const WAT_TYPE_LENGTH = 16;

/** What `passMembers` writes. */
export enum PassSlot {
  Requests,
  Metadata,
  HasHeads,
}
