import type { Region } from '../lib/util/kernel-memory.ts';
import { type Compression, decompressorFor } from './bytes/container.ts';
import type { Decompressor } from './bytes/source.ts';
import type { Window } from './bytes/window.ts';
import { verifyEarlyStop } from './early-stop.ts';
import type { Reading } from './reading.ts';
import { HEAD_BYTES } from './text/head-lines.ts';

export interface Compressed {
  window: Window;
  container: Compression;
  /** Where the decompressed bytes go. */
  region: Region;
  /** Known only for a whole object. */
  size?: number;
  /** Reads the decompressed bytes, to their end or until the reading is full. */
  readContent(window: Window, head: Buffer, decompressor: Decompressor): Promise<unknown>;
}

interface Damage {
  /** In the decompressed bytes. */
  offset: number;
  /** In the object. */
  lostFrom: number;
  reason: string;
}

/** Reads a stream that cannot be split. An archive goes on at the next frame after damage; in text, that may be in mid-line. */
export async function readCompressed(stream: Compressed, reading: Reading): Promise<void> {
  const { window, container, size } = stream;
  const decompressor = await decompressorFor(container, window, reading.scope.workspace.kernels);
  let damage: Damage | undefined;
  const report = (lostUntil: number | undefined): void => {
    if (damage) reading.damage(damage.offset, size && lostUntil ? lostUntil - damage.lostFrom : 0, damage.reason);
    damage = undefined;
  };
  try {
    do {
      const resumedAt = window.offset;
      const found = await readStretch(stream, reading, {
        decompressor,
        offset: damage?.offset ?? 0,
        onContent: () => report(resumedAt),
      });
      // Frames that fail one after another are one loss.
      damage ??= found;
      if (!found) break;
    } while (reading.wantsArchives && !reading.isFull && (await decompressor.resync?.()));
  } finally {
    decompressor.close?.();
  }
  if (!damage) return;
  if (!reading.isRecognised) throw reading.unreadable(`cannot be read: ${damage.reason}`);
  report(reading.isFull ? window.offset : size);
  window.corruption = undefined;
}

/** Reads up to the next damage. `offset` is how many decompressed bytes came before. */
async function readStretch(
  { window, region, readContent }: Compressed,
  reading: Reading,
  { decompressor, offset, onContent }: { decompressor: Decompressor; offset: number; onContent(): void },
): Promise<Damage | undefined> {
  const verified = { bytes: offset };
  const content = window.derive(region, decompressor.decode(verified), offset);
  try {
    const head = await content.peek(HEAD_BYTES);
    if (head.length > 0) onContent();
    await readContent(content, head, decompressor);
    const endOffset = content.offset;
    await verifyEarlyStop(content, verified, reading);
    if (!content.corruption) return undefined;
    return { offset: endOffset, lostFrom: decompressor.lostFrom ?? window.offset, reason: content.corruption };
  } finally {
    await content.close();
  }
}
