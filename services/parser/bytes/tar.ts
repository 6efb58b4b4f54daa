import { setImmediate as nextTurn } from 'node:timers/promises';
import { extract, type Header } from 'tar-stream';
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { chunkSource, type Entry } from './source.ts';
import type { Window } from './window.ts';

type Piece = { header: Header; offset: number } | Uint8Array;

/** The library drops what it holds when it fails, so all that a chunk gives is taken from it before the next. */
async function* piecesOf(window: Window): AsyncGenerator<Piece> {
  const files = extract();
  const pieces: Piece[] = [];
  let failure: Error | undefined;
  files.on('error', (error) => {
    failure = error;
  });
  files.on('entry', (header, content, next) => {
    pieces.push({ header, offset: content.offset });
    content.on('data', (bytes) => pieces.push(bytes as Uint8Array));
    content.on('end', next).on('error', () => {});
  });
  async function* given(): AsyncGenerator<Piece> {
    await nextTurn();
    yield* pieces.splice(0);
    if (failure) throw new Corrupt(`bad tar data (${failure.message})`);
  }
  try {
    for await (const chunk of window.rest()) {
      files.write(Buffer.from(chunk));
      yield* given();
    }
    files.end(undefined);
    yield* given();
  } finally {
    files.destroy();
  }
}

/** The files of a tar, each to be read or left before the next. Throws Corrupt. */
export async function* tarEntries(window: Window): AsyncGenerator<Entry> {
  const pieces = piecesOf(window);
  let failure: unknown;
  async function* contentOf(size: number): AsyncGenerator<Uint8Array> {
    for (let left = size; left > 0; ) {
      const { value } = await pieces.next().catch((error) => {
        failure = error;
        throw error;
      });
      left -= value.length;
      yield value;
    }
  }
  for await (const piece of pieces) {
    if (piece instanceof Uint8Array) continue;
    const { name, size, type } = piece.header;
    const isEmpty = size === 0 || (type !== 'file' && type !== 'contiguous-file');
    yield {
      name,
      offset: piece.offset,
      storedBytes: size,
      isEmpty,
      verified: { bytes: size },
      open: () => chunkSource(contentOf(size)),
    };
  }
  if (failure) throw failure;
}
