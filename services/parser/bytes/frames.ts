import type { Frame } from '../../core/analysis/items.ts';
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { CutShort, type Decompressor, MAY_BE_WRONG, type Verified } from './source.ts';
import type { Window } from './window.ts';
import { MAX_ITEM_BYTES } from './workspace.ts';

/** More than a reader of records looks ahead. */
const REMEMBERED_FRAMES = 8192;
const TERMINATOR_BYTES = 4;

/** A compression format whose frames can be decoded one by one. */
export interface FrameFormat {
  magic: Buffer;
  /** Consumes the frame at the window's start, and throws Corrupt if a checksum does not match. */
  decodeFrame(window: Window): AsyncIterable<Buffer>;
  close?(): void;
}

/** Decodes a series of frames. One of up to MAX_ITEM_BYTES gives nothing until its checksum has matched. */
export class Frames implements Decompressor {
  readonly #window: Window;
  readonly #format: FrameFormat;
  #frameOffset = 0;
  /** The latest, by where their content starts. */
  readonly #frames = new Map<number, Frame & { contentEnd: number }>();
  /** Some of the current frame has been given out. */
  #isReleased = false;
  /** No search goes back beyond this, so that false starts cannot make a file be read over and over. */
  #failedOffset = 0;

  constructor(window: Window, format: FrameFormat) {
    this.#window = window;
    this.#format = format;
  }

  get lostFrom(): number {
    return this.#isReleased ? this.#window.offset : this.#frameOffset;
  }

  async *decode(verified: Verified): AsyncGenerator<Buffer> {
    const window = this.#window;
    for (await window.fill(1); window.length > 0; await window.fill(1)) yield* this.#decodeFrame(verified);
    this.#frameOffset = window.offset;
    if (window.corruption) throw new Corrupt(window.corruption);
  }

  async resync(): Promise<boolean> {
    const window = this.#window;
    const { magic } = this.#format;
    const failedOffset = window.offset;
    // A damaged length may have carried the decoder over the frames that follow.
    const from = Math.max(this.lostFrom, this.#frameOffset + 1, this.#failedOffset);
    this.#failedOffset = Math.max(this.#failedOffset, failedOffset);
    await (from < failedOffset ? window.seek(from) : window.skip(from - failedOffset));
    for (await window.fill(magic.length); window.length >= magic.length; await window.fill(magic.length)) {
      const at = window.bytes.subarray(window.start, window.end).indexOf(magic);
      window.start = at >= 0 ? window.start + at : window.end - magic.length + 1;
      if (at >= 0) return true;
    }
    return false;
  }

  close(): void {
    this.#format.close?.();
  }

  frameOf(start: number, end: number): Frame | undefined {
    const frame = this.#frames.get(start);
    return frame && frame.contentEnd >= end && frame.contentEnd <= end + TERMINATOR_BYTES ? frame : undefined;
  }

  #remember(start: number, size: number): void {
    if (size === 0) return;
    const offset = this.#frameOffset;
    this.#frames.set(start, { offset, length: this.#window.offset - offset, contentEnd: start + size });
    if (this.#frames.size < 2 * REMEMBERED_FRAMES) return;
    for (const older of [...this.#frames.keys()].slice(0, REMEMBERED_FRAMES)) this.#frames.delete(older);
  }

  async *#decodeFrame(verified: Verified): AsyncGenerator<Buffer> {
    const held: Buffer[] = [];
    let size = 0;
    this.#frameOffset = this.#window.offset;
    this.#isReleased = false;
    try {
      for await (const chunk of this.#format.decodeFrame(this.#window)) {
        // The newest chunk waits, as it may be the last.
        this.#isReleased = size > MAX_ITEM_BYTES;
        if (this.#isReleased) yield* held.splice(0);
        held.push(chunk);
        size += chunk.length;
      }
    } catch (error) {
      if (error instanceof CutShort) {
        this.#isReleased = size > 0;
        yield* held;
      } else if (error instanceof Corrupt && this.#isReleased) throw new Corrupt(error.message + MAY_BE_WRONG);
      throw error;
    }
    this.#remember(verified.bytes, size);
    verified.bytes += size;
    yield* held;
  }
}
