// Reads the record that an index points at in a WARC with a zstd frame for each.
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { collect } from '../../lib/util/async.ts';
import { Frames } from '../bytes/frames.ts';
import { chunkSource } from '../bytes/source.ts';
import { readRange, type StoredObject } from '../bytes/stored-object.ts';
import { Window } from '../bytes/window.ts';
import { MAX_ITEM_BYTES, REGIONS } from '../bytes/workspace.ts';
import { DICTIONARY_MAGIC, ZstdFormat } from '../bytes/zstd.ts';
import { PlainRecords } from './plain-records.ts';
import type { RecordSink } from './record-sink.ts';

const HEADER_BYTES = 8;

/** For one object, whose dictionary it keeps. */
export class ZstdRecords {
  readonly #object: StoredObject;
  readonly #sink: RecordSink;
  #format: ZstdFormat | undefined;

  constructor(object: StoredObject, sink: RecordSink) {
    this.#object = object;
    this.#sink = sink;
  }

  async read(window: Window, length: number): Promise<void> {
    const origin = window.offset;
    this.#format ??= await this.#open();
    const content = window.derive(REGIONS.inflated, new Frames(window, this.#format).decode({ bytes: 0 }));
    const frameOf = () => ({ offset: origin, length });
    try {
      await new PlainRecords(content, this.#sink, { origin, isStored: false, frameOf, end: 1 }).read();
      if (content.corruption && length > 0) this.#sink.reading.damage(origin, 0, content.corruption);
    } finally {
      await content.close();
    }
  }

  close(): void {
    this.#format?.close();
  }

  async #open(): Promise<ZstdFormat> {
    const format = new ZstdFormat();
    const header = await readRange(this.#object, 0, HEADER_BYTES);
    if (header.length < HEADER_BYTES || header.readUInt32LE(0) !== DICTIONARY_MAGIC) return format;
    const end = Math.min(MAX_ITEM_BYTES, HEADER_BYTES + header.readUInt32LE(4));
    const { workspace, yieldIfDue } = this.#sink.reading.scope;
    const open = () => chunkSource(this.#object.range(0, end));
    const window = new Window({ bytes: workspace.bytes, region: REGIONS.inflated, open, canSeek: false, yieldIfDue });
    try {
      await collect(format.decodeFrame(window));
    } catch (error) {
      // Each record will then fail for want of it.
      if (!(error instanceof Corrupt)) throw error;
    } finally {
      await window.close();
    }
    return format;
  }
}
