import { createRequire } from 'node:module';
import { startsGzip } from '../bytes/gunzip.ts';
import { inflaterFor } from '../bytes/inflater.ts';
import { Corrupt } from '../bytes/source.ts';
import { type Coding, Stepper } from '../bytes/stepper.ts';
import { MAX_ITEM_BYTES, REGIONS, type Region, type Workspace } from '../bytes/workspace.ts';
import { Slot } from '../kernels/head-slots.ts';
import type { Reading } from '../reading.ts';
import type { CurrentRecord } from './record.ts';

const MAX_CODINGS = 4;
const STEP_BYTES = 16 * 1024;
const CHUNK_HEAD = /^([0-9a-f]{1,16})[ \t]*(?:;[^\r\n]*)?\r?\n/i;

export interface Body extends Region {
  /** It decodes to more than can be held. */
  isCut: boolean;
}

interface Decoded {
  length: number;
  isWhole: boolean;
}

/** The body region that `body` is not in. */
export function spareRegion(body: Region): number {
  return body.start >= REGIONS.bodyA.start && body.start <= REGIONS.bodyA.end
    ? REGIONS.bodyB.start
    : REGIONS.bodyA.start;
}

/** Undoes chunking and compression. Crawlers often store the body decoded and leave the headers, so each is only tried. */
export function decodeBody(record: CurrentRecord, reading: Reading): Body {
  let body: Body = { start: record.base + record.slot(Slot.BodyStart), end: record.blockEnd, isCut: false };
  if (!record.has(Slot.ContentEncoding) && !record.has(Slot.TransferEncoding)) return body;
  const names = `${record.value(Slot.ContentEncoding)},${record.value(Slot.TransferEncoding)}`
    .toLowerCase()
    .split(/[\s,]+/);
  const codings = names.filter((name, index) => name !== 'chunked' || names.indexOf(name) === index);
  for (const coding of codings
    .filter((name) => Object.hasOwn(DECODERS, name))
    .reverse()
    .slice(0, MAX_CODINGS)) {
    if (body.end <= body.start) break;
    const into = spareRegion(body);
    const decoded = DECODERS[coding]?.(reading.scope.workspace, body, into);
    if (!decoded) {
      reading.note(`body marked ${coding} that is not, read as it is`);
      continue;
    }
    const isCut = decoded.length >= MAX_ITEM_BYTES;
    if (!decoded.isWhole && !isCut && !body.isCut) reading.note(`${coding} body that breaks off, read up to there`);
    body = { start: into, end: into + decoded.length, isCut: isCut || body.isCut };
  }
  return body;
}

type Decoder = (workspace: Workspace, body: Region, into: number) => Decoded | undefined;

const gzip: Decoder = (workspace, body, into) => {
  if (!startsGzip(workspace.bytes, body.start, body.end)) return undefined;
  const inflater = inflaterFor(workspace);
  const isOneMember =
    inflater.inflate(body.start, body.end, into, MAX_ITEM_BYTES) && inflater.sizes[0] === body.end - body.start;
  return isOneMember
    ? { length: inflater.sizes[1] as number, isWhole: true }
    : stepThrough('gzip', workspace, body, into);
};

const DECODERS: Record<string, Decoder> = {
  chunked: dechunk,
  gzip,
  'x-gzip': gzip,
  // Servers send both the zlib format that the standard names and bare deflate.
  deflate: (workspace, body, into) =>
    stepThrough('zlib', workspace, body, into) ?? stepThrough('raw', workspace, body, into),
  br: (workspace, body, into) => stepThrough('brotli', workspace, body, into),
  zstd: unzstd,
};

function dechunk({ bytes }: Workspace, body: Region, into: number): Decoded | undefined {
  let length = 0;
  for (let at = body.start; ; ) {
    const head = CHUNK_HEAD.exec(bytes.latin1Slice(at, Math.min(body.end, at + 256)));
    if (!head) {
      if (at === body.start) return undefined;
      // Keep what follows: a wrong size should not lose the rest of a page.
      return { length: length + bytes.copy(bytes, into + length, at, body.end), isWhole: false };
    }
    const size = Number.parseInt(head[1] as string, 16);
    if (size === 0) return { length, isWhole: true };
    const start = at + head[0].length;
    at = Math.min(body.end, start + size);
    length += bytes.copy(bytes, into + length, start, at);
    if (at < body.end && bytes[at] === 0x0d) at++;
    if (at < body.end && bytes[at] === 0x0a) at++;
  }
}

/** Gives what can be decoded before the data ends or breaks. */
function stepThrough(coding: Coding, { bytes }: Workspace, body: Region, into: number): Decoded | undefined {
  // Bare deflate and brotli have no signature, and markup can pass for a few bytes of either.
  const looksDecoded = /^(\xef\xbb\xbf)?\s*<[!?a-z]/i.test(
    bytes.latin1Slice(body.start, Math.min(body.end, body.start + 256)),
  );
  if (looksDecoded) return undefined;
  const stepper = new Stepper(coding);
  let length = 0;
  let at = body.start;
  try {
    for (let isEnded = false; !isEnded && length < MAX_ITEM_BYTES; ) {
      const room = bytes.subarray(into + length, into + Math.min(MAX_ITEM_BYTES, length + STEP_BYTES));
      isEnded = stepper.step(bytes.subarray(at, body.end), room) || stepper.produced < room.length;
      at += stepper.consumed;
      length += stepper.produced;
    }
    // A stream that has ended takes no more input; one that was cut short does.
    const isWhole = at < body.end || stepper.step(Buffer.alloc(1), Buffer.alloc(1024));
    return length > 0 || isWhole ? { length, isWhole } : undefined;
  } catch (error) {
    if (!(error instanceof Corrupt)) throw error;
    return length > 0 ? { length, isWhole: false } : undefined;
  } finally {
    stepper.close();
  }
}

function unzstd({ bytes }: Workspace, body: Region, into: number): Decoded | undefined {
  // RFC 9659 allows a window of 8 MB; the decoder would allocate whatever the frame asks for.
  const hasSmallWindow =
    (bytes[body.start + 4] as number) & 0x20
      ? (bytes[body.start + 4] as number) < 0x80 || bytes.readUInt32LE(body.start + 5) <= MAX_ITEM_BYTES
      : (bytes[body.start + 5] as number) >> 3 <= 15;
  if (body.end - body.start < 9 || bytes.readUInt32LE(body.start) !== 0xfd2fb528 || !hasSmallWindow) return undefined;
  const { Decompress }: typeof import('fzstd') = createRequire(import.meta.url)('fzstd');
  let length = 0;
  const decoder = new Decompress((chunk) => {
    const kept = chunk.subarray(0, MAX_ITEM_BYTES - length);
    bytes.set(kept, into + length);
    length += kept.length;
    if (length === MAX_ITEM_BYTES) throw new Corrupt('the body is too large to hold');
  });
  try {
    decoder.push(Buffer.from(bytes.subarray(body.start, body.end)), true);
    return { length, isWhole: true };
  } catch {
    return length > 0 ? { length, isWhole: false } : undefined;
  }
}
