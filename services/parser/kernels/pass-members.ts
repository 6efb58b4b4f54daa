// Two records in three of a crawl are requests and metadata. A job that reads only pages passes them here, many in a call.

import {
  HeadStatus,
  MAX_HEAD_BYTES,
  MEMBER_SLACK_BYTES,
  PassSlot,
  RecordKind,
  Slot,
  WAT_TYPE_LENGTH,
} from './head-slots';
import { get, readHttpHead, readWarcHead, useBytes } from './heads';
import { startMember } from './inflate-head';
import { findMemberEnd } from './member-end';

/**
 * Skips the members of such records that start before `stop`, and returns where the next member starts. It counts them
 * in `passed`, and says there whether it has read the heads of that next one.
 */
export function passMembers(
  start: usize,
  stop: usize,
  end: usize,
  isObjectEnd: bool,
  head: usize,
  slots: usize,
  passed: usize,
): usize {
  v128.store(passed, i8x16.splat(0));
  let at = start;
  while (at < stop) {
    startMember(at, end, head);
    useBytes(head, 0, slots);
    if (readWarcHead() !== HeadStatus.Valid || readHttpHead() !== HeadStatus.Valid) break;
    const kind = <u32>get(Slot.Kind);
    const mayBeWat = <u32>get(Slot.OwnType + 1) - <u32>get(Slot.OwnType) === <u32>WAT_TYPE_LENGTH;
    const isUnwanted = kind === RecordKind.Request || (kind === RecordKind.Metadata && !mayBeWat);
    if (!isUnwanted || load<f64>(slots) > MAX_HEAD_BYTES) {
      store<u32>(passed, 1, PassSlot.HasHeads * 4);
      break;
    }
    const blockEnd = <u32>get(Slot.BlockStart) + <u32>load<f64>(slots);
    const memberEnd = findMemberEnd(
      blockEnd + 4,
      at + blockEnd + (blockEnd >> 4) + MEMBER_SLACK_BYTES,
      end,
      isObjectEnd,
    );
    if (memberEnd <= 0) break;
    const count = passed + (kind === RecordKind.Request ? PassSlot.Requests : PassSlot.Metadata) * 4;
    store<u32>(count, load<u32>(count) + 1);
    at = memberEnd;
  }
  return at;
}
