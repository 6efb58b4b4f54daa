import { PACKAGE_FILES } from '../../lib/package-files.ts';
import { KernelMemory, type Region } from '../../lib/util/kernel-memory.ts';
import { MiB } from '../../lib/util/units.ts';
import { OUTLINE_BYTES } from '../kernels/outline/slots.ts';

/** The most of a record, a decoded body or a line that is ever held. It is fixed, so that no setting changes a result. */
export const MAX_ITEM_BYTES = 32 * MiB;

/** The exports of ../kernels. Every place is an address in the workspace. */
export interface Kernels {
  find(from: number, end: number, byte: number): number;
  isAscii(from: number, end: number): number;
  copyBytes(from: number, end: number, to: number): number;
  gzipHeaderEnd(start: number, end: number): number;
  startMember(start: number, end: number, into: number): void;
  useBytes(start: number, end: number, slots: number): void;
  firstLineEnd(maxBytes: number): number;
  readWarcHead(): number;
  readHttpHead(): number;
  findMemberEnd(size: number, limit: number, end: number, isObjectEnd: boolean): number;
  passMembers(
    start: number,
    stop: number,
    end: number,
    isObjectEnd: boolean,
    head: number,
    slots: number,
    passed: number,
  ): number;
  scanPage(start: number, end: number, into: number, textInto: number, wanted: number): number;
  outlinePage(start: number, end: number, into: number): void;
  readAttributes(from: number, end: number): number;
  joinBlocks(into: number, isOnlyMain: boolean, hasLines: boolean): number;
  findHeadline(): number;
  describeBlocks(): number;
  describeContext(known: number): number;
  scoreBlocks(forest: number): void;
  chooseBlocks(): void;
  mayLinkTo(start: number, end: number, name: number, length: number): number;
  tailShape(start: number, end: number): number;
  splitLine(start: number, end: number, into: number, maxTabs: number): number;
  splitNames(start: number, end: number, hasPositions: boolean, into: number): number;
  skipJson(start: number, end: number): number;
  projectJson(start: number, end: number, paths: number, into: number): number;
  projectLines(start: number, stop: number, end: number, paths: number, into: number, starts: number): number;
  projectionEnd(): number;
  projectCells(
    start: number,
    stop: number,
    end: number,
    plan: number,
    into: number,
    full: number,
    rows: number,
  ): number;
}

const memory = new KernelMemory(PACKAGE_FILES.kernels);
const region = (mebibytes: number): Region => memory.region(mebibytes);

/** A few MB of them are touched, as a rule. */
export const REGIONS = {
  slots: region(1),
  head: region(1),
  /** An object's bytes as they are stored. */
  stored: region(36),
  inflated: region(36),
  /** What lies within that in turn, as a gzipped file does in a gzipped tar. */
  nested: [region(36), region(36), region(36)],
  /** A body is decoded from one of these to the other. */
  bodyA: region(33),
  bodyB: region(33),
  /** The start of a record that is too large to hold. */
  huge: region(32),
  anchorText: region(32),
  pageText: region(33),
  /** A page that was in another encoding. */
  pageInUtf8: region(32),
  outline: region(Math.ceil(OUTLINE_BYTES / MiB)),
  /** An outline's blocks, put together. */
  joinedText: region(34),
  forests: region(1),
  /** 32 bytes for each `<img src>` of 9, and 8 for each tag of 3. */
  images: region(115),
  tags: region(86),
  /** 32 bytes for each `<a href>` of 8; or 8 for each GKG name of 2. */
  links: region(129),
  /** The paths or columns that queries name, and what rows have of them. */
  wanted: region(1),
  projection: region(33),
  /** Emits that wait to be counted: 3 MB for each of a job's outputs. */
  batches: region(48),
};

/** The memory that one parse task works in, shared with the kernels and with libdeflate. */
export class Workspace {
  readonly bytes: Buffer;
  readonly words: Int32Array;
  readonly kernels: Kernels;

  constructor() {
    const { exports, bytes } = memory.instantiate<Kernels>();
    this.kernels = exports;
    this.bytes = bytes;
    this.words = new Int32Array(bytes.buffer);
  }
}
