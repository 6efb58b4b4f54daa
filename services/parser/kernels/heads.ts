// Reads WARC and HTTP heads, from plain bytes or from a member that is inflated only as far as they go.

import { byteAt, CR, find, isDigit, isLetter, isText, LF, SPACE, startsWith, TAB } from '../../lib/kernels/search';
import { HeadStatus, MAX_HEAD_BYTES, RecordKind, Slot } from './head-slots';
import { Inflating, inflateMore, output, state } from './inflate-head';

const COLON: u32 = 0x3a;
const LONGEST_NAME: usize = 24;

let record: usize = 0;
let available: usize = 0;
let isInflating = false;
let slots: usize = 0;

/** Says where the record starts and where its fields go. An `end` of 0 means the member that has been started. */
export function useBytes(start: usize, end: usize, into: usize): void {
  record = start;
  isInflating = end === 0;
  available = isInflating ? output : end;
  slots = into;
  for (let at: usize = 0; at < <usize>Slot.Count * 4; at += 8) store<u64>(into + at, 0);
}

/** The LF that ends the line; `limit` if there is none before it; 0 if the bytes ran out. */
function lineEnd(from: usize, limit: usize): usize {
  let at = from;
  while (true) {
    const stop = min(available, limit);
    if (at < stop) at = find(at, stop, LF);
    if (at < stop || at >= limit) return min(at, limit);
    if (!isInflating || !inflateMore()) return 0;
    available = output;
  }
  return 0;
}

export function firstLineEnd(maxBytes: usize): usize {
  return lineEnd(record, record + maxBytes);
}

function set(slot: Slot, value: usize): void {
  store<u32>(slots + slot * 4, value);
}

export function get(slot: Slot): usize {
  return load<u32>(slots + slot * 4);
}

function setValue(slot: Slot, start: usize, end: usize): void {
  let from = start;
  let to = end;
  while (from < to && byteAt(from) <= SPACE) from++;
  while (to > from && byteAt(to - 1) <= SPACE) to--;
  set(slot, from - record);
  set(slot + 1, to - record);
}

function valueIs(slot: Slot, text: string): bool {
  return isText(record + get(slot), record + get(slot + 1), text);
}

function isBlank(start: usize, end: usize): bool {
  // A transfer in text mode may have doubled the CR.
  return start === end || (end - start <= 2 && byteAt(start) === CR && byteAt(end - 1) === CR);
}

function isFolded(line: usize): bool {
  return byteAt(line) === SPACE || byteAt(line) === TAB;
}

function nameEnd(line: usize, colon: usize): usize {
  let end = colon;
  while (end > line && byteAt(end - 1) <= SPACE) end--;
  return end;
}

/** Whether the line ends in "WARC/1.0" or the like. */
function endsInVersion(start: usize, end: usize): bool {
  const last = byteAt(end - 1) === CR ? end - 1 : end;
  if (last < start + 8 || !isDigit(byteAt(last - 1))) return false;
  return load<u32>(last - 8) === 0x43524157 || (last > start + 8 && load<u32>(last - 9) === 0x43524157);
}

function parseLength(slot: Slot): f64 {
  const end = record + get(slot + 1);
  let at = record + get(slot);
  let length: f64 = at < end && end - at < 20 ? 0 : -1;
  for (; at < end && length >= 0; at++) length = isDigit(byteAt(at)) ? length * 10 + <f64>(byteAt(at) - 0x30) : -1;
  return length < 1e15 ? length : -1;
}

function warcSlot(name: usize, end: usize): i32 {
  const length = end - name;
  if (length === 9) return isText(name, end, 'warc-type') ? Slot.Type : isText(name, end, 'warc-date') ? Slot.Date : -1;
  if (length === 15) return isText(name, end, 'warc-target-uri') ? Slot.Url : -1;
  if (length === 14 && isText(name, end, 'content-length')) return Slot.BlockLength;
  if (length === 14) return isText(name, end, 'warc-truncated') ? Slot.Truncated : -1;
  if (length === 19) return isText(name, end, 'warc-segment-number') ? Slot.SegmentNumber : -1;
  return length === 12 && isText(name, end, 'content-type') ? Slot.OwnType : -1;
}

function kindOfRecord(): RecordKind {
  if (valueIs(Slot.Type, 'response')) return RecordKind.Response;
  if (valueIs(Slot.Type, 'request')) return RecordKind.Request;
  if (valueIs(Slot.Type, 'metadata')) return RecordKind.Metadata;
  if (valueIs(Slot.Type, 'revisit')) return RecordKind.Revisit;
  if (valueIs(Slot.Type, 'resource')) return RecordKind.Resource;
  if (valueIs(Slot.Type, 'conversion')) return RecordKind.Conversion;
  if (valueIs(Slot.Type, 'continuation')) return RecordKind.Continuation;
  return valueIs(Slot.Type, 'warcinfo') ? RecordKind.Warcinfo : RecordKind.Other;
}

export function readWarcHead(): HeadStatus {
  const limit = record + MAX_HEAD_BYTES;
  let end = lineEnd(record, record + 16);
  if (!startsWith(record, available, 'warc/'))
    return end === 0 && available < record + 5 ? HeadStatus.Incomplete : HeadStatus.NotWarc;
  if (end === 0) return HeadStatus.Incomplete;
  if (end === record + 16 || !isDigit(byteAt(record + 5))) return HeadStatus.NotWarc;
  let slot: i32 = -1;
  let hasSeenVersion = false;
  for (let line = end + 1; ; line = end + 1) {
    end = lineEnd(line, limit);
    if (end === 0) return HeadStatus.Incomplete;
    if (end === limit) return HeadStatus.TooLong;
    if (isBlank(line, end)) break;
    if (isFolded(line)) {
      if (slot >= 0 && get(slot) === get(slot + 1)) setValue(slot, line, end);
      continue;
    }
    const colon = find(line, end, COLON);
    slot = colon < end && colon - line < LONGEST_NAME ? warcSlot(line, nameEnd(line, colon)) : -1;
    if (slot === Slot.Type && hasSeenVersion && get(Slot.Type) !== 0) return HeadStatus.Interrupted;
    if (endsInVersion(line, end)) {
      if (colon === end) return HeadStatus.Interrupted;
      hasSeenVersion = true;
    }
    if (slot >= 0) setValue(slot, colon + 1, end);
  }
  const length = parseLength(Slot.BlockLength);
  store<f64>(slots, length);
  set(Slot.BlockStart, end + 1 - record);
  set(Slot.Kind, kindOfRecord());
  return length < 0 ? HeadStatus.NoLength : HeadStatus.Valid;
}

function httpSlot(line: usize, end: usize): i32 {
  const first = byteAt(line) | 0x20;
  if (first !== 0x63 && first !== 0x74) return -1;
  const colon = find(line, min(end, line + LONGEST_NAME), COLON);
  if (colon === end || byteAt(colon) !== COLON) return -1;
  const name = nameEnd(line, colon);
  if (isText(line, name, 'content-type')) return Slot.ContentType;
  if (isText(line, name, 'content-length')) return Slot.ContentLength;
  if (isText(line, name, 'content-encoding')) return Slot.ContentEncoding;
  return isText(line, name, 'transfer-encoding') ? Slot.TransferEncoding : -1;
}

function parseStatus(line: usize, end: usize): i32 {
  let at = isDigit(byteAt(line)) ? line : find(line, end, SPACE);
  while (at < end && byteAt(at) === SPACE) at++;
  const first = at;
  let status: i32 = 0;
  for (; at < end && at < first + 4 && isDigit(byteAt(at)); at++) status = status * 10 + <i32>byteAt(at) - 0x30;
  return status > 0 && (at === end || byteAt(at) <= SPACE) ? status : -1;
}

/** Old servers left out the version, and some the protocol. The replies of FTP start with a number too. */
function startsStatusLine(line: usize, end: usize): bool {
  if (startsWith(line, end, 'http/') || startsWith(line, end, 'http ') || startsWith(line, end, 'icy ')) return true;
  const isCode = line + 5 <= end && byteAt(line) - 0x31 < 5 && isDigit(byteAt(line + 1)) && isDigit(byteAt(line + 2));
  // An ARC line has no slot for its URL, and starts with it.
  return (
    isCode &&
    byteAt(line + 3) === SPACE &&
    isLetter(byteAt(line + 4)) &&
    startsWith(record + get(Slot.Url), line, 'http')
  );
}

/** Reads the HTTP response head that starts a response's block, never looking past the block. */
export function readHttpHead(): HeadStatus {
  const block = record + get(Slot.BlockStart);
  const isShort = load<f64>(slots) <= <f64>MAX_HEAD_BYTES;
  const limit = block + (isShort ? <usize>load<f64>(slots) : MAX_HEAD_BYTES);
  set(Slot.BodyStart, block - record);
  const kind = <RecordKind>get(Slot.Kind);
  if (kind === RecordKind.Resource) set(Slot.IsHtml, <usize>isHtml(Slot.OwnType));
  if (kind !== RecordKind.Response && kind !== RecordKind.Revisit) return HeadStatus.Valid;
  let line = block;
  let end: usize = 0;
  // "100 Continue" and "103 Early Hints" come before the real response, and some servers start with an empty line.
  while (line < limit && (get(Slot.Status) === 0 || get(Slot.Status) - 100 < 100)) {
    if (lineEnd(line, min(limit, line + 8)) === 0) return ranOut();
    if (line < block + 4 && (byteAt(line) === CR || byteAt(line) === LF)) {
      line++;
      continue;
    }
    if (!startsStatusLine(line, min(available, limit))) break;
    end = lineEnd(line, limit);
    if (end === 0) return ranOut();
    set(Slot.Status, parseStatus(line, end));
    let slot: i32 = -1;
    for (line = end + 1; line < limit; line = end + 1) {
      end = lineEnd(line, limit);
      if (end === 0) return ranOut();
      if (isBlank(line, end)) break;
      if (!isFolded(line)) {
        slot = httpSlot(line, end);
        if (slot >= 0) setValue(slot, find(line, end, COLON) + 1, end);
      } else if (slot >= 0) setValue(slot, record + get(slot), end);
    }
    if (end >= limit && !isShort) return HeadStatus.TooLong;
    line = min(end + 1, limit);
    set(Slot.BodyStart, line - record);
  }
  set(Slot.IsHtml, <usize>isHtml(Slot.ContentType));
  return HeadStatus.Valid;
}

function ranOut(): HeadStatus {
  return isInflating && state !== Inflating.Starved ? HeadStatus.Interrupted : HeadStatus.Incomplete;
}

function isHtml(slot: Slot): bool {
  return hasMediaType(slot, 'text/html') || hasMediaType(slot, 'application/xhtml+xml');
}

function hasMediaType(slot: Slot, type: string): bool {
  const start = record + get(slot);
  const end = record + get(slot + 1);
  const after = start + <usize>type.length;
  return startsWith(start, end, type) && (after === end || byteAt(after) === 0x3b || byteAt(after) <= SPACE);
}
