import { Corrupt } from '../../lib/compression/corrupt.ts';
import { KiB } from '../../lib/util/units.ts';
import { MAY_BE_WRONG, type Verified } from './source.ts';
import { StreamingDecoder } from './streaming-decoder.ts';
import type { Window } from './window.ts';

const CHUNK_BYTES = 128 * KiB;

/** Every zlib or brotli stream to the end of the window. */
export async function* decodeStreams(
  window: Window,
  coding: 'zlib' | 'brotli',
  verified: Verified,
): AsyncGenerator<Buffer> {
  for (await window.fill(1); window.length > 0; await window.fill(1)) {
    const decoder = new StreamingDecoder(coding);
    let size = 0;
    try {
      for (let isEnded = false; !isEnded; ) {
        await window.fill(1);
        const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
        isEnded = decoder.step(window.bytes.subarray(window.start, window.end), chunk);
        window.start += decoder.consumed;
        if (decoder.produced > 0) yield chunk.subarray(0, decoder.produced);
        size += decoder.produced;
        if (decoder.consumed + decoder.produced === 0) break;
      }
      if (window.length === 0) decoder.finish();
    } catch (error) {
      if (!(error instanceof Corrupt)) throw error;
      throw new Corrupt(window.corruption ?? `bad ${coding} data (${error.message})${size > 0 ? MAY_BE_WRONG : ''}`);
    } finally {
      decoder.close();
    }
    verified.bytes += size;
  }
  if (window.corruption) throw new Corrupt(window.corruption);
}
