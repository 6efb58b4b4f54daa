import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Corrupt } from '../lib/compression/corrupt.ts';
import { observed } from '../lib/util/async.ts';
import { skipToRecord } from './archive/boundaries.ts';
import { GzipRecords } from './archive/gzip-records.ts';
import { PlainRecords, type Stretch } from './archive/plain-records.ts';
import { RecordSink } from './archive/record-sink.ts';
import { type Container, containerOf, isCompression } from './bytes/container.ts';
import type { Decompressor } from './bytes/source.ts';
import { readRange, type StoredObject, scratchObject, seemsColumnar } from './bytes/stored-object.ts';
import { StreamingDecoder } from './bytes/streaming-decoder.ts';
import { Window } from './bytes/window.ts';
import { REGIONS } from './bytes/workspace.ts';
import { readCompressed } from './read-compressed.ts';
import { type Entries, readEntries } from './read-entries.ts';
import { type Covered, type Extent, type Reading, WHOLE } from './reading.ts';
import { HEAD_BYTES } from './text/head-lines.ts';
import { readText } from './text/read-text.ts';

/** A tar's is the furthest in. */
const SIGNATURE_BYTES = 512;
const PROBE_BYTES = 4096;
const INNER_REGIONS = [REGIONS.inflated, ...REGIONS.nested];
const ADVICE: Partial<Record<Container, string>> = {
  Avro: 'convert it to Parquet',
  ORC: 'convert it to Parquet',
  Arrow: 'convert it to Parquet',
};

/** Reads the records that start in the extent. What cannot be split is read whole by the split that starts at 0. */
export async function readObject(
  object: StoredObject,
  extent: Extent,
  reading: Reading,
  onWindow: (window: Window) => void,
): Promise<Covered> {
  const { workspace, yieldIfDue } = reading.scope;
  const open = (offset: number) => object.open(offset, extent.end);
  // A guessed start is sought from the byte before, which tells whether a line ends there.
  const offset = extent.isExact ? extent.start : extent.start - 1;
  const window = new Window({
    bytes: workspace.bytes,
    region: REGIONS.stored,
    open,
    canSeek: true,
    offset,
    yieldIfDue,
  });
  onWindow(window);
  reading.isRecognised = extent.start > 0;
  try {
    const headBytes = reading.wantsArchives ? SIGNATURE_BYTES : HEAD_BYTES;
    const isFromWindow = extent.start === 0 && !seemsColumnar(object);
    // Most archives can be split, so a split's own bytes are asked for while the object's start is.
    const isEager = !isFromWindow && reading.wantsArchives && !seemsColumnar(object);
    const heading = observed(isFromWindow ? window.peek(headBytes) : readHead(object, headBytes));
    if (isEager) await window.fill(1);
    const head = await heading;
    const container = containerOf(head, object.url);
    if (container === 'parquet') {
      await (await import('./parquet/read-parquet.ts')).readParquet(object, extent, reading);
      return { startedAt: extent.start, stoppedAt: Math.min(extent.end, object.size) };
    }
    let covered: Covered | undefined;
    if (container !== 'zip')
      covered = await readStream({ window, head, container, extent, size: object.size, depth: 0 }, reading);
    else if (extent.start === 0) await readZip(object, reading);
    return covered ?? { startedAt: extent.start, stoppedAt: extent.start === 0 ? object.size : extent.start };
  } finally {
    await window.close();
  }
}

/** Of a Parquet file, its signature is all that is needed. */
async function readHead(object: StoredObject, bytes: number): Promise<Buffer> {
  const signature = seemsColumnar(object) ? await readRange(object, 0, SIGNATURE_BYTES) : undefined;
  return signature && containerOf(signature) === 'parquet' ? signature : readRange(object, 0, bytes);
}

interface Stream {
  window: Window;
  head: Buffer;
  container: Container;
  extent: Extent;
  /** Known only for a whole object. */
  size?: number;
  /** How many compressions and tars lie around it. */
  depth: number;
  frameOf?: Stretch['frameOf'];
}

async function readStream(stream: Stream, reading: Reading): Promise<Covered | undefined> {
  const { window, head, container, extent, size, depth, frameOf } = stream;
  if (container === 'plain') return readPlain({ window, head, extent, isStored: depth === 0, frameOf }, reading);
  if (container === 'gzip' && reading.wantsArchives && depth === 0 && !(await wrapsContainer(stream))) {
    if (!extent.isExact) await window.skip(1);
    return new GzipRecords(window, new RecordSink(reading)).read(extent);
  }
  if (container !== 'tar' && !isCompression(container)) {
    const what =
      container === 'parquet' || container === 'zip' ? `holds a ${container} file` : `is in the ${container} format`;
    throw reading.unreadable(`${what}, which cannot be read here; ${ADVICE[container] ?? 'unpack it'}`);
  }
  const region = INNER_REGIONS[depth];
  if (!region) throw reading.unreadable(`is packed more than ${depth} times over; unpack it once`);
  if (extent.start > 0) return undefined;

  const readContent = (content: Window, start: Buffer, decompressor?: Decompressor) => {
    // After damage, the content goes on in mid-stream.
    const inner = content.offset > 0 ? 'plain' : containerOf(start, container === 'tar' ? reading.name : '');
    const isIndexable = container === 'zstd' && depth === 0 && inner === 'plain';
    const frameOf = isIndexable ? decompressor?.frameOf?.bind(decompressor) : undefined;
    const stream = { window: content, head: start, container: inner, extent: WHOLE, depth: depth + 1, frameOf };
    return readStream(stream, reading);
  };
  if (container === 'tar') await readTar(window, { region, readContent }, reading);
  else await readCompressed({ window, container, region, size, readContent }, reading);
  return reading.isFull ? { startedAt: 0, stoppedAt: window.offset } : undefined;
}

/** Whether gzip lies around a tar or more compression. A split that starts later is outdone by the one that reads it all. */
async function wrapsContainer({ window, extent }: Stream): Promise<boolean> {
  if (extent.start > 0) return false;
  const decoder = new StreamingDecoder('gzip');
  const start = Buffer.alloc(SIGNATURE_BYTES);
  try {
    decoder.step(await window.peek(PROBE_BYTES), start);
    return containerOf(start.subarray(0, decoder.produced)) !== 'plain';
  } catch (error) {
    if (error instanceof Corrupt) return false;
    throw error;
  } finally {
    decoder.close();
  }
}

async function readTar(
  window: Window,
  parts: Pick<Entries, 'region' | 'readContent'>,
  reading: Reading,
): Promise<void> {
  const { tarEntries } = await import('./bytes/tar.ts');
  try {
    await readEntries({ kind: 'tar', entries: tarEntries(window), ...parts }, reading);
  } catch (error) {
    if (!(error instanceof Corrupt)) throw error;
    if (!reading.isRecognised) throw reading.unreadable(`cannot be read: ${error.message}`);
    reading.damage(window.offset, 0, error.message);
    window.corruption = undefined;
  }
}

async function readPlain(
  source: { window: Window; head: Buffer; extent: Extent } & Pick<Stretch, 'isStored' | 'frameOf'>,
  reading: Reading,
): Promise<Covered | undefined> {
  if (!reading.wantsArchives) return readText(source, reading);
  const { window, extent, isStored, frameOf } = source;
  if (!extent.isExact && !(await skipToRecord(window, extent.end)))
    return { startedAt: extent.end, stoppedAt: extent.end };
  const startedAt = window.offset;
  await new PlainRecords(window, new RecordSink(reading), { origin: 0, isStored, frameOf, end: extent.end }).read();
  return { startedAt, stoppedAt: window.offset };
}

async function readZip(object: StoredObject, reading: Reading, { isInner = false } = {}): Promise<void> {
  const entries = await (await import('./bytes/zip.ts')).zipEntries(object);
  const readContent = (window: Window, head: Buffer) => {
    const container = containerOf(head, reading.name);
    if (container === 'zip' && !isInner) return readInnerZip(window, reading);
    return readStream({ window, head, container, extent: WHOLE, depth: 0 }, reading);
  };
  await readEntries({ kind: 'ZIP', entries, region: REGIONS.stored, readContent }, reading);
}

/** As in a WACZ of WACZ files. A ZIP is read from its end, so it goes to the scratch disk first. */
async function readInnerZip(window: Window, reading: Reading): Promise<void> {
  const path = join(reading.scope.scratch, 'inner.zip');
  try {
    await writeFile(path, window.take(Number.POSITIVE_INFINITY));
    await readZip(scratchObject(path, reading.name), reading, { isInner: true });
  } finally {
    await rm(path, { force: true });
  }
}
