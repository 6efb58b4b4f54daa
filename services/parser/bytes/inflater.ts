import { createRequire } from 'node:module';
import { crc32 as zlibCrc32 } from 'node:zlib';
import { Corrupt } from '../../lib/compression/corrupt.ts';
import { StreamingDecoder } from './streaming-decoder.ts';
import type { Workspace } from './workspace.ts';

const LIBRARY_NAMES = ['libdeflate.so.0', 'libdeflate.0.dylib', '/opt/homebrew/lib/libdeflate.dylib', 'libdeflate.dll'];

/** Inflates one whole gzip member within the workspace, and checks its CRC. */
export interface Inflater {
  name: 'libdeflate' | 'zlib';
  /** After a success: the member's stored and inflated sizes. */
  sizes: Uint32Array;
  /** False when the member is damaged, is not all there, or needs more room. */
  inflate(start: number, end: number, into: number, room: number): boolean;
}

interface Library {
  address(bytes: Buffer): number;
  decompress(...args: number[]): number;
  decompressor: number;
  crc32(before: number, bytes: Uint8Array, length: number): number;
}

/** Less is not worth loading libdeflate for. */
const MIN_LIBRARY_CRC_BYTES = 128 * 1024;

let library: Library | null | undefined;
const inflaters = new WeakMap<Workspace, Inflater>();

/** The system's libdeflate, which is twice as fast; or node:zlib where it is missing or BUCKETMILL_INFLATE=zlib. */
export function inflaterFor(workspace: Workspace): Inflater {
  let inflater = inflaters.get(workspace);
  if (!inflater) {
    const usable = usableLibrary();
    inflater = usable ? libdeflate(workspace, usable) : zlib(workspace);
    inflaters.set(workspace, inflater);
  }
  return inflater;
}

function usableLibrary(): Library | null {
  if (library === undefined) library = loadLibdeflate();
  return process.env.BUCKETMILL_INFLATE === 'zlib' ? null : library;
}

/** libdeflate's is several times as fast as Node's. */
export function crc32(bytes: Uint8Array, before = 0): number {
  const usable = bytes.length >= MIN_LIBRARY_CRC_BYTES && usableLibrary();
  return usable ? usable.crc32(before, bytes, bytes.length) : zlibCrc32(bytes, before);
}

export function loadLibdeflate(): Library | null {
  for (const name of LIBRARY_NAMES) {
    try {
      const koffi: typeof import('koffi') = createRequire(import.meta.url)('koffi');
      const loaded = koffi.load(name);
      return {
        address: (bytes) => Number(koffi.address(bytes)),
        decompress: loaded.func('libdeflate_gzip_decompress_ex', 'int', Array(7).fill('uintptr_t')),
        crc32: loaded.func('libdeflate_crc32', 'uint32_t', ['uint32_t', 'const uint8_t *', 'size_t']),
        decompressor: Number(loaded.func('libdeflate_alloc_decompressor', 'uintptr_t', [])()),
      };
    } catch {
      // Not under this name; the report says which inflater was used.
    }
  }
  return null;
}

function libdeflate({ bytes }: Workspace, { address, decompress, decompressor }: Library): Inflater {
  const base = address(bytes);
  // Two size_t that libdeflate writes, in the workspace's first MiB, above the kernels' own data.
  const sizesAt = 1024 * 1024 - 16;
  const written = new Uint32Array(bytes.buffer, sizesAt, 4);
  const sizes = new Uint32Array(2);
  return {
    name: 'libdeflate',
    sizes,
    inflate(start, end, into, room) {
      const status = decompress(
        decompressor,
        base + start,
        end - start,
        base + into,
        room,
        base + sizesAt,
        base + sizesAt + 8,
      );
      sizes[0] = written[0] as number;
      sizes[1] = written[2] as number;
      return status === 0;
    },
  };
}

function zlib({ bytes, kernels }: Workspace): Inflater {
  const sizes = new Uint32Array(2);
  return {
    name: 'zlib',
    sizes,
    inflate(start, end, into, room) {
      const data = kernels.gzipHeaderEnd(start, end);
      if (data === 0 || data > end) return false;
      const decoder = new StreamingDecoder('raw');
      try {
        if (!decoder.step(bytes.subarray(data, end), bytes.subarray(into, into + room + 1))) return false;
        const trailer = data + decoder.consumed;
        sizes[0] = trailer + 8 - start;
        sizes[1] = decoder.produced;
        if (trailer + 8 > end || bytes.readUInt32LE(trailer + 4) !== decoder.produced) return false;
        return bytes.readUInt32LE(trailer) === zlibCrc32(bytes.subarray(into, into + decoder.produced));
      } catch (error) {
        if (error instanceof Corrupt) return false;
        throw error;
      } finally {
        decoder.close();
      }
    },
  };
}
