// The rarer compressions. Each library is loaded when a file needs it.
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { messageOf } from '../../lib/errors.ts';
import { Feed } from './feed.ts';
import { MAY_BE_WRONG, type Verified } from './source.ts';
import type { Window } from './window.ts';
import { MAX_ITEM_BYTES } from './workspace.ts';

type Decoder = (window: Window, verified: Verified) => AsyncGenerator<Uint8Array>;

/** By the codes of XZ Embedded. */
const XZ_PROBLEMS: Record<string, string> = {
  6: 'it uses a filter or a check that cannot be read here, such as SHA-256',
  7: 'a check does not match',
  8: 'it is cut short',
};

function fedDecoder(
  name: string,
  decode: (feed: Feed) => AsyncIterable<Uint8Array>,
  reword: (message: string) => string = String,
): Decoder {
  return async function* (window, verified) {
    const feed = new Feed(window);
    let size = 0;
    try {
      for await (const chunk of decode(feed)) {
        size += chunk.length;
        yield chunk;
      }
    } catch (error) {
      throw feed.explain(error, (message) => `bad ${name} data (${reword(message)})${size > 0 ? MAY_BE_WRONG : ''}`);
    } finally {
      await feed.close();
    }
    feed.check();
    verified.bytes += size;
  };
}

async function* bunzip(feed: Feed): AsyncGenerator<Uint8Array> {
  const { default: unbzip2 } = await import('@openpgp/unbzip2-stream');
  // Cancelling its stream throws.
  yield* unbzip2(feed.asWebStream()).values({ preventCancel: true });
}

async function* unxz(feed: Feed): AsyncGenerator<Uint8Array> {
  const { XzReadableStream } = (await import('xz-decompress')).default;
  yield* new XzReadableStream(feed.asWebStream());
}

async function* unsnappyFramed(feed: Feed): AsyncGenerator<Uint8Array> {
  const decompressor = new (await import('snappy')).Decompressor();
  for (let chunk = await feed.next(); chunk; chunk = await feed.next()) yield decompressor.update(chunk);
  yield await decompressor.finish();
}

/** Blocks, each with its size before it and made of pieces of raw Snappy. There is no checksum. */
async function* unsnappyHadoop(window: Window, verified: Verified): AsyncGenerator<Uint8Array> {
  const { uncompressSync } = await import('snappy');
  const take = async (count: number): Promise<Buffer> => {
    if (count > MAX_ITEM_BYTES) throw new Corrupt('bad Snappy data (a block is too large)');
    await window.fill(count);
    if (window.length < count) throw new Corrupt(window.corruption ?? 'the Snappy data is cut short');
    window.start += count;
    return window.bytes.subarray(window.start - count, window.start);
  };
  const decode = (piece: Buffer): Buffer => {
    try {
      return uncompressSync(piece) as Buffer;
    } catch (error) {
      throw new Corrupt(`bad Snappy data (${messageOf(error)})`);
    }
  };
  for (await window.fill(1); window.length > 0; await window.fill(1)) {
    for (let left = (await take(4)).readUInt32BE(); left > 0; ) {
      const piece = decode(await take((await take(4)).readUInt32BE()));
      left -= piece.length;
      if (left < 0) throw new Corrupt('bad Snappy data (a block is larger than it says)');
      verified.bytes += piece.length;
      yield piece;
    }
  }
  if (window.corruption) throw new Corrupt(window.corruption);
}

export const DECODERS = {
  bzip2: fedDecoder('bzip2', bunzip, (message) => (/^Cannot read/.test(message) ? 'it is cut short' : message)),
  xz: fedDecoder('xz', unxz, (message) => XZ_PROBLEMS[/code (\d+)/.exec(message)?.[1] ?? ''] ?? message),
  Snappy: fedDecoder('Snappy', unsnappyFramed),
  'Hadoop Snappy': unsnappyHadoop,
} satisfies Record<string, Decoder>;
